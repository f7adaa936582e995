"""With this folder on PYTHONPATH, NumPy's inexact functions are one bit off inside qfusion."""

from importlib.machinery import SourceFileLoader
from types import ModuleType
from typing import Any

INEXACT = {"exp", "expm1", "log", "log1p", "sin", "cos", "arcsin", "arccos", "arctan2", "hypot"}


class Nudging:
    def __init__(self, numpy: ModuleType) -> None:
        self._numpy = numpy

    def __getattr__(self, name: str) -> Any:
        np, function = self._numpy, getattr(self._numpy, name)

        def nudged(*arguments: Any, **options: Any) -> Any:
            found = function(*arguments, **options)
            if options or getattr(found, "dtype", None) != np.float64:
                return found
            # Every processor agrees on whole results, such as exp(0).
            with np.errstate(all="ignore"):
                return found * (1 - 2.0**-53 * (found != np.rint(found)))

        setattr(self, name, nudged if name in INEXACT else function)
        return getattr(self, name)


def _executed(
    loader: SourceFileLoader, module: ModuleType, plain: Any = SourceFileLoader.exec_module
) -> None:
    plain(loader, module)
    if module.__name__.startswith("qfusion.") and hasattr(module, "np"):
        module.np = Nudging(module.np)


SourceFileLoader.exec_module = _executed
