"""The options of an `Estimator`: those of `expectation`, and the defaults of Qiskit's Estimators.

Every option is checked as it is set. One that qfusion cannot honour is refused.
"""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass, make_dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtri

from qfusion.engine.api.expectation import expectation
from qfusion.engine.inputs.options import Options, read_options
from qfusion.engine.records.request import check_seed
from qfusion.errors import InputError

# A precision gets a small round that shows the noise, one that should reach it, and one in reserve.
PRECISION_ROUNDS = 3
# The shots that a precision needs go with its inverse square, which must fit a float.
FINEST_PRECISION = 1e-100

_DEFAULTS: dict[str, Any] = {
    "default_precision": 0.0,
    "default_shots": None,
    "abelian_grouping": True,
} | {
    name: parameter.default
    for name, parameter in inspect.signature(expectation).parameters.items()
    # The labels of a PUB are always in the order of Qiskit.
    if parameter.kind is parameter.KEYWORD_ONLY and name != "qubit0"
}
# What other Estimators call an option of ours. A dot leads into a group of options.
_ALIASES = {
    "seed_estimator": "seed",
    "seed_simulator": "seed",
    "simulator.seed_simulator": "seed",
    "run_options.seed_simulator": "seed",
    "backend_options.seed_simulator": "seed",
}
_OWN_MITIGATION = "qfusion measures the noise itself and allows for it, so leave this out"
_AER_AS_BACKEND = "Give an AerSimulator with these settings as the backend"
# What to do in place of an option of another Estimator, or a whole group of them.
_ADVICE = {
    "resilience_level": _OWN_MITIGATION,
    "resilience": _OWN_MITIGATION,
    "twirling": "Use twirl=True or False, which is for both the gates and the readout",
    "dynamical_decoupling": "Use decouple=True or False",
    "max_execution_time": "Cap the time on a device named ibm_NAME by hardware={'max_seconds': T}",
    "backend_options": _AER_AS_BACKEND,
    "run_options": _AER_AS_BACKEND,
    "simulator": _AER_AS_BACKEND,
}

# The options are the fields of a dataclass, as Qiskit's are, so `dataclasses.asdict` takes them.
_OptionFields: Any = make_dataclass(
    "_OptionFields", [(name, Any, default) for name, default in _DEFAULTS.items()]
)


class EstimatorOptions(_OptionFields):
    """An Estimator's options, which are read and set as attributes or as the items of a dict.

    The class holds the defaults, and an instance only the options that were given.
    """

    def __init__(self, **options: Any) -> None:
        self.update(options)

    def update(self, options: Any = None, /, **keywords: Any) -> None:
        """Set several options at once. If one is refused, none is changed."""
        changes = merge_options(options, keywords)
        _check_options(_DEFAULTS | vars(self) | changes)
        self.__dict__.update(changes)

    def keys(self) -> list[str]:
        return list(_DEFAULTS)

    def __iter__(self) -> Iterator[str]:
        return iter(_DEFAULTS)

    def __setattr__(self, name: str, value: Any) -> None:
        self.update({name: value})

    def __getattr__(self, name: str) -> Any:
        # Python calls this only for a name that is no option of ours.
        if name in _ALIASES:
            return getattr(self, _ALIASES[name])
        raise AttributeError(_explain_unknown(name))

    def __setitem__(self, name: str, value: Any) -> None:
        self.update({name: value})

    def __getitem__(self, name: str) -> Any:
        return dict(_DEFAULTS, **vars(self))[_ALIASES.get(name, name)]


def merge_options(*sources: Any) -> dict[str, Any]:
    """Return the options that the sources set, by our names, and refuse two values for one.

    A source is None, a mapping, or the options object of any Estimator.
    """
    merged: dict[str, Any] = {}
    for source in sources:
        for given_name, value in _list_options(source):
            name = _ALIASES.get(given_name, given_name)
            if name not in _DEFAULTS:
                raise InputError(_explain_unknown(given_name))
            if name in merged and merged[name] is not value and merged[name] != value:
                raise InputError(
                    f"{name} is given twice, as {merged[name]!r:.60} and as {value!r:.60}; "
                    "leave one out"
                )
            merged[name] = value
    return merged


def _list_options(source: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the name and value of each option that is set. Groups give names with dots."""
    if source is None:
        return
    if isinstance(source, EstimatorOptions):
        source = vars(source)
    elif _is_options_object(source):
        source = _select_changed(source)
    if not isinstance(source, Mapping):
        raise InputError(
            f"options is a {type(source).__name__}; give a dict, or the options of an Estimator"
        )
    for key, value in source.items():
        name = f"{prefix}{key}"
        is_group = isinstance(value, Mapping) or _is_options_object(value)
        if is_group and name not in _DEFAULTS:
            yield from _list_options(value, f"{name}.")
        else:
            yield name, value


def _is_options_object(value: Any) -> bool:
    """Tell whether this is a dataclass, as Qiskit and Aer use, or a Pydantic model, as IBM does."""
    is_instance = not isinstance(value, type)
    return is_instance and (is_dataclass(value) or hasattr(value, "model_fields_set"))


def _select_changed(options: Any) -> dict[str, Any]:
    """Return the fields of another Estimator's options that the user has set.

    Its default precision counts too, since a program may rely on that.
    """
    defaults = vars(type(options)())
    named = getattr(options, "model_fields_set", ())
    return {
        name: value
        for name, value in vars(options).items()
        if name in named
        or value != defaults.get(name)
        or (name == "default_precision" and isinstance(value, Real))
    }


def _explain_unknown(name: str) -> str:
    group = name.partition(".")[0]
    if group in _ADVICE:
        return f"Estimator has no option {name}. {_ADVICE[group]}"
    return f"Estimator has no option {name:.60}; it has {', '.join(_DEFAULTS)}"


def _check_options(arguments: Mapping[str, Any]) -> None:
    """Refuse bad options at once, and not only at the first run."""
    check_precision("default_precision", arguments["default_precision"])
    if not isinstance(arguments["seed"], np.random.Generator):
        check_seed(arguments["seed"])
    if not arguments["abelian_grouping"]:
        raise InputError("qfusion always chooses its own groups, so leave abelian_grouping True")
    if arguments["default_precision"] and arguments["width"] is not None:
        raise InputError("default_precision and width both say when to stop; leave one out")
    read_options(arguments)

    default_shots = arguments["default_shots"]
    if default_shots is None:
        return
    try:
        read_options({"shots": default_shots})
    except InputError as error:
        raise InputError(f"default_{error}") from None
    if arguments["shots"] is not None and default_shots > arguments["shots"]:
        raise InputError(
            f"default_shots is {default_shots}, but shots allows a value at most "
            f"{arguments['shots']}; leave one out"
        )


def check_precision(name: str, precision: Any) -> None:
    """Refuse a precision unless it is None, 0, or a finite number above 0."""
    if precision is None:
        return
    is_number = isinstance(precision, Real) and not isinstance(precision, bool)
    if not (is_number and (precision == 0 or FINEST_PRECISION <= float(precision) < np.inf)):
        raise InputError(
            f"{name} is {precision!r:.60}; it must be 0, or a finite number from "
            f"{FINEST_PRECISION:g} up"
        )


def choose_precision(options: EstimatorOptions, given: float | None) -> float:
    """Return the precision of a PUB, or 0 if it has none. `given` is the PUB's own, or the call's.

    As at IBM, `default_shots` comes before `default_precision`.
    """
    if given is not None:
        return float(given)
    if options.default_shots is not None:
        return 0.0
    return float(options.default_precision or 0)


def make_value_options(options: EstimatorOptions, precision: float) -> Options:
    """Return the options of each value of a PUB. A precision is a standard deviation."""
    arguments = dict(options)
    if precision:
        arguments["width"] = precision * width_over_deviation(options.level)
        if options.rounds is None and options.threshold is None:
            arguments["rounds"] = PRECISION_ROUNDS
    elif options.default_shots is not None:
        arguments["shots"] = options.default_shots
    return read_options(arguments)


def width_over_deviation(level: float) -> float:
    """Return the width of a normal distribution's central interval, in standard deviations."""
    return float(2 * ndtri((1 + level) / 2))
