"""Small quantum algorithms under device noise. The public interface is `fuse` and its result."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qfusion.estimation.fusion import Fusion, fuse

__all__ = ["Fusion", "fuse"]


def __getattr__(name: str) -> Any:
    # Every job and the Snakefile import this package; only callers of `fuse` pay for SciPy.
    if name in __all__:
        from qfusion.estimation import fusion

        return getattr(fusion, name)
    raise AttributeError(f"module 'qfusion' has no attribute {name!r}")
