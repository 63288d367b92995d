"""Background jobs, history, saved runs and sweeps."""
