# R0 is below 1 here, so there is no endemic point.
parameters:
  beta: 8.0e-5
  orders: [1, 0.6]
  slow_order: 0.7
