"""Equations to Model: parsing, flows and the compiled right-hand side."""
