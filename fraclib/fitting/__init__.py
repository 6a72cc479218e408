"""Case data and parameter estimation."""
