"""Claims, running notebooks, the report and the command line."""
