"""H₂ in STO-3G on two qubits: each qubit says whether one orbital holds a pair of electrons.

|01⟩ is both electrons in the bonding orbital and |10⟩ both in the antibonding one. The ground state
lies in their span. |00⟩ has no electrons, and |11⟩ has four.
"""

import numpy as np
from pyscf import ao2mo, fci, gto, scf


def hamiltonian(distance: float) -> dict[str, float]:
    molecule = gto.M(atom=f"H 0 0 0; H 0 0 {distance}", basis="sto-3g", symmetry=True, verbose=0)
    field = scf.RHF(molecule)
    # PySCF leaves this scratch file open, of which Python 3.14 warns.
    if scratch := getattr(field, "_chkfile", None):
        scratch.close()
    field.chkfile = None
    orbitals = field.run().mo_coeff
    one = orbitals.T @ field.get_hcore() @ orbitals
    two = ao2mo.restore(1, ao2mo.kernel(molecule, orbitals), 2)
    bonding, antibonding = (2 * one[i, i] + two[i, i, i, i] for i in range(2))
    exchange = two[0, 1, 0, 1]
    both = bonding + antibonding + 4 * two[0, 0, 1, 1] - 2 * exchange
    diagonal = molecule.energy_nuc() + np.array([0, bonding, antibonding, both])
    signs = {"II": [1, 1, 1, 1], "ZI": [1, 1, -1, -1], "IZ": [1, -1, 1, -1], "ZZ": [1, -1, -1, 1]}
    terms = {term: diagonal @ sign / 4 for term, sign in signs.items()}
    terms |= {"XX": exchange / 2, "YY": exchange / 2, "fci": fci.FCI(field).kernel()[0]}
    terms["open_shell"] = molecule.energy_nuc() + one[0, 0] + one[1, 1] + two[0, 0, 1, 1]
    return {"distance": distance} | {name: round(float(value), 11) for name, value in terms.items()}
