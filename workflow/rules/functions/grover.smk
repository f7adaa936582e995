# What the rules of grover.smk call.


def choose_grover_searches(wildcards: Wildcards) -> dict[str, Any]:
    """Return the settings that say which searches are compiled on this many qubits."""
    width = int(wildcards.qubits)
    build = {
        "all_oracles": width == GROVER.all_oracles,
        "solutions": GROVER.solutions if width in GROVER.qubits else [],
        "iterations": GROVER.iterations,
    }
    return {"build": build, **choose_ledger(wildcards)}
