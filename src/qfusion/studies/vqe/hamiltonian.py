"""Compute the Hamiltonian of H₂ in the STO-3G basis, on two qubits.

The molecule has two orbitals: 0 is the bonding one, and 1 the antibonding one. Qubit i says whether
orbital i holds a pair of electrons, and qubit 0 is the rightmost. So |01⟩ and |10⟩ have two
electrons, and the ground state lies in their span. |00⟩ has no electrons, and |11⟩ has four.

With the one-electron integrals h and the two-electron integrals (ij|kl), in chemists' notation:

    a pair in orbital i has the energy     Eᵢ = 2·hᵢᵢ + (ii|ii)
    the Coulomb and exchange integrals are J = (00|11) and K = (01|01)
    both pairs together have the energy    E₀ + E₁ + 4J − 2K

K also couples |01⟩ to |10⟩, which is the operator K·(XX + YY)/2.
"""

import numpy as np
from pyscf import ao2mo, fci, gto, scf

# The eigenvalue of each diagonal Pauli term on |00⟩, |01⟩, |10⟩ and |11⟩.
EIGENVALUES = {"II": [1, 1, 1, 1], "ZI": [1, 1, -1, -1], "IZ": [1, -1, 1, -1], "ZZ": [1, -1, -1, 1]}
# Energies are rounded to this many decimals, since their last bits differ between processors.
DECIMALS = 11


def compute_hamiltonian(distance: float) -> dict[str, float]:
    """Return the row of the table `vqe/hamiltonian` for a bond length in ångström.

    It has each Pauli term's coefficient, the exact ground-state energy `fci`, and the energy
    `open_shell` of one electron in each orbital. All are in hartree, with the nuclear repulsion.
    """
    molecule = gto.M(atom=f"H 0 0 0; H 0 0 {distance}", basis="sto-3g", symmetry=True, verbose=0)
    hartree_fock = _solve_hartree_fock(molecule)
    orbitals = hartree_fock.mo_coeff
    one_electron = orbitals.T @ hartree_fock.get_hcore() @ orbitals
    # `restore` unpacks the integrals into an array with four indices, for 2 orbitals.
    two_electron = ao2mo.restore(1, ao2mo.kernel(molecule, orbitals), 2)

    repulsion = molecule.energy_nuc()
    bonding = 2 * one_electron[0, 0] + two_electron[0, 0, 0, 0]
    antibonding = 2 * one_electron[1, 1] + two_electron[1, 1, 1, 1]
    coulomb = two_electron[0, 0, 1, 1]
    exchange = two_electron[0, 1, 0, 1]
    both_pairs = bonding + antibonding + 4 * coulomb - 2 * exchange
    diagonal = repulsion + np.array([0, bonding, antibonding, both_pairs])

    # The coefficient of a Pauli term P is Tr(H·P)/4.
    row = {term: diagonal @ eigenvalues / 4 for term, eigenvalues in EIGENVALUES.items()}
    row["XX"] = exchange / 2
    row["YY"] = exchange / 2
    row["fci"] = fci.FCI(hartree_fock).kernel()[0]
    row["open_shell"] = repulsion + one_electron[0, 0] + one_electron[1, 1] + coulomb
    rounded = {name: round(float(energy), DECIMALS) for name, energy in row.items()}
    return {"distance": distance} | rounded


def _solve_hartree_fock(molecule: gto.Mole) -> scf.hf.RHF:
    calculation = scf.RHF(molecule)
    # PySCF leaves this scratch file open, of which Python 3.14 warns.
    if scratch := getattr(calculation, "_chkfile", None):
        scratch.close()
    calculation.chkfile = None
    return calculation.run()
