"""Blomkvist Karlsson and Strömberg, "4-qubit Grover's algorithm implemented for the ibmqx5
architecture"."""
