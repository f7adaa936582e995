"""The VQE study: the ground state of H₂ on two qubits, with error signalling and extrapolation.

It repeats Singh, "Accurate variational quantum eigensolvers", which the code calls *the report*.
docs/vqe.md describes it. hamiltonian.py, circuits.py and energy.py set up the problem. ansatze.py,
mitigating.py and amplifying.py are the three experiments on it.
"""
