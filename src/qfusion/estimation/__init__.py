"""Statistics on counts. Depends on NumPy and SciPy alone."""
