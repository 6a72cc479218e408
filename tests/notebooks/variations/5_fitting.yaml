# At this order the model's daily counts turn negative late in the wave.
parameters:
  true_order: 0.8
  dispersion: 15
  seed: 7
  early_days: 20
  repeats: 2
