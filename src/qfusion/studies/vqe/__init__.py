"""Singh, "Accurate variational quantum eigensolvers": H₂ with signalling and extrapolation."""
