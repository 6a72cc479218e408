# PECE is stable in step 3 here.
parameters:
  q: 0.8
  sigma: 1
