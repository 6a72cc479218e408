# A closed population below the threshold, typed as loosely as people do.
parameters:
  equations:
    S: -β*S*Y/1000 + lambda*N
    Y: β*S*Y/1000 - γ*Y
    N: γ*Y - lambda*N
  parameters: {β: 1e-1, γ: 1/7, lambda: 0.01}
  infected: Y
  y0: [990, 10, 0]
  orders: 0.8
  operator: abc
verdicts:
  r0-formula: holds
  r0: holds
  endemic: holds
  local-stability: holds
  bifurcation: holds
