"""Tables of the hits at each Grover power."""
