# What the rules of vqe.smk call.


def is_vqe_amplified(noise: str) -> bool:
    """Tell whether a case runs amplification. On hardware, the config must ask for it."""
    return noise != HARDWARE or VQE.amplify_on_hardware


def list_amplified_energies(wildcards: Wildcards) -> list[str]:
    """List the case's file of the table `vqe/amplified`, or nothing if it has none."""
    if not is_vqe_amplified(wildcards.noise):
        return []
    return list_parts(vqe_tables.AMPLIFIED, [wildcards])
