# Treatment that saturates when cases are many. R0 is below 1, yet a large outbreak persists.
equations:
  S: Lambda - beta*S*I - mu*S
  I: beta*S*I - (gamma + mu)*I - treated
  R: gamma*I + treated - mu*R
definitions:
  treated: r*I/(1 + k*I)
parameters:
  Lambda: 20
  beta: 3e-4
  gamma: 1/20
  mu: 0.02
  r: 0.3    # the rate of treatment while cases are few
  k: 0.1    # at most r/k people are treated each day
infected: I
y0: {S: 900, I: 100, R: 0}
orders: [0.7, 0.85, 1]
t_end: 400
bifurcation_parameter: beta
bifurcation_range: [1e-4, 5e-4]
