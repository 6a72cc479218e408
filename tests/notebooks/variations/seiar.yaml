# R0 falls below 1 in all three cases, so there is no endemic point to be stable.
parameters:
  beta_I: 5.0e-5
  beta_I_low: 2.0e-5
  order: 0.8
  orders: [0.6, 1]
  t_end: 2000
verdicts:
  equilibria: holds
  thm3: holds
  thm5: holds
  thm4: does not apply
  remark1: does not apply
  thm6: does not apply
  thm7: does not apply
  r0-fig2: corrected
  fig4-levels: fails
  order-moves-equilibria: fails
