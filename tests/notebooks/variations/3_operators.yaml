parameters:
  q: 0.9
  k: 3
