# Two strains with full cross-immunity. Each can persist alone, but the second drives out the first.
equations:
  S: Lambda - (beta1*I1 + beta2*I2)*S - mu*S
  I1: beta1*S*I1 - (gamma1 + mu)*I1
  I2: beta2*S*I2 - (gamma2 + mu)*I2
  R: gamma1*I1 + gamma2*I2 - mu*R
parameters:
  Lambda: 20
  beta1: 3e-4
  beta2: 4e-4
  gamma1: 1/7
  gamma2: 1/10
  mu: 0.02
infected: [I1, I2]
y0: {S: 979, I1: 20, I2: 1, R: 0}
orders: [0.7, 0.85, 1]
t_end: 300
