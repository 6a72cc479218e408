parameters:
  orders: [1, 0.3]
  order: 0.9
  restart_day: 10
