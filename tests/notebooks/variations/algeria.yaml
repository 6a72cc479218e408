# R0 falls below 1 at both detection rates, so there is no wave and no endemic point.
parameters:
  nu1: 0.3
  rho: 0.6
  orders: [0.7, 1]
  t_end: 400
  last_day: "2020-05-31"
verdicts:
  total-limit: holds
  thm3.4.1: holds
  thm3.4.2: corrected
  thm3.4.3: holds
  prop3.4.1: does not apply
  endemic-point: does not apply
  thm3.4.4: does not apply
  thm3.4.5: does not apply
  thm3.4.5-varying: does not apply
  peaks: does not apply
  fig3.3: does not apply
  table3.1: undetermined
