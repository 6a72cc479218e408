# R0 falls below 1 in both cases, so there is no endemic point to be stable.
parameters:
  beta1: 0.012
  beta2: 0.06
  orders: [0.7, 1]
  normalization: 0.9
  starts: 1
verdicts:
  lemma1: holds
  thm3: holds
  thm4: holds
  thm5: does not apply
  r0-value: fails
  eq6: corrected
  scheme: corrected
  fig9-10: fails
