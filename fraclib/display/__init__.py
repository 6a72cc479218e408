"""Plots, flow diagrams and sliders."""
