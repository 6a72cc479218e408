"""R0, equilibria, stability, Lyapunov functions and sweeps."""
