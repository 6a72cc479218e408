# R0 falls below 1 at every order, so there is no endemic point to be stable.
parameters:
  gamma: 0.1
  orders: [0.6, 1]
  orders_fig2: [0.3, 0.8]
  t_end: 400
verdicts:
  equilibria: holds
  thm3.1: holds
  thm5.1: holds
  endemic-stable: does not apply
  thm6.1: fails
  fig1-limit: fails
  fig3-limit: fails
