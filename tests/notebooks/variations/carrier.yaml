# R0 falls below 1 in every case, so there is no endemic point to be stable.
parameters:
  beta2: 4.0e-5
  beta2_low: 2.0e-5
  orders: [0.6, 1]
  t_end: 400
verdicts:
  thm2.1: holds
  thm3.1: holds
  cor4.1-i: holds
  h4: does not apply
  thm3.2: does not apply
  cor4.1-ii: does not apply
  r0-fig4.3: holds
  r0-fig4.2: corrected
  endemic-point: corrected
