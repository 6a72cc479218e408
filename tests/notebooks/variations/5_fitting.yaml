parameters:
  true_order: 0.6
  dispersion: 15
  seed: 7
  early_days: 20
  repeats: 2
