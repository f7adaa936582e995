"""Nitsenko, "Quantum circuit fusion in the presence of quantum noise on NISQ devices"."""
