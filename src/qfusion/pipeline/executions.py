"""How each study's compiled circuits become counts: the inputs and settings of execution.smk.

A *case* is one set of keys, such as a backend, a date and a noise. A parameter `keys` is the case
of one job, as Snakemake's wildcards. The *ledger* is the folder that keeps the paid hardware jobs.
A case's `noise` is `hardware`, `none`, or the layers of a simulation. *Twirling* and *dynamical
decoupling* add gates that suppress coherent errors. See docs/adding-a-study.md.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from qfusion.devices.calibration import CALIBRATION
from qfusion.devices.layers import HARDWARE
from qfusion.execution.tables import Execution
from qfusion.pipeline.config import Config
from qfusion.pipeline.workflow import list_parts
from qfusion.readers.noise import Noise
from qfusion.store.keys import Keys
from qfusion.studies.amplitude import tables as amplitude
from qfusion.studies.budget import tables as budget
from qfusion.studies.classifier import tables as classifier
from qfusion.studies.grover import tables as grover
from qfusion.studies.vqe import tables as vqe


@dataclass(frozen=True)
class StudyExecution:
    """One study's circuits, and how they are to be run."""

    config: Config
    tables: Execution
    """The study's tables from compiled circuits to counts."""
    cases: Sequence[Keys]
    shots: int
    noise: Noise
    suppression: Mapping[str, Any] = field(default_factory=dict)
    """The settings of twirling and dynamical decoupling, if the study has any."""
    spread: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The keys of which one job takes all values, such as every power m of a case."""
    minutes: int = 10
    """The time that a job asks of a cluster."""

    @property
    def job_keys(self) -> list[str]:
        """The keys that tell the study's jobs apart."""
        return [key for key in self.tables.counts.keys if key not in self.spread]

    @property
    def hardware_cases(self) -> list[Keys]:
        return [case for case in self.cases if case["noise"] == HARDWARE]

    def list_submissions(self) -> list[str]:
        """List the table of submitted jobs, if any case runs on hardware."""
        return [self.tables.submitted.pattern] if self.hardware_cases else []

    def list_collected(self, keys: Any) -> list[str]:
        """List the table of collected jobs, if this case runs on hardware."""
        return list_parts(self.tables.collected, [keys]) if keys.noise == HARDWARE else []

    def choose_settings(self, keys: Any) -> dict[str, Any]:
        """Return the settings in which one case differs from the others."""
        suppression = dict(self.suppression)
        if self.tables is amplitude.EXECUTION:
            # Only this study has the key `variant`, which decides whether a circuit is twirled.
            suppression["twirl"] = self.config.amplitude.twirls(keys.variant)
        return {
            "sizes": self.noise.sizes(keys.noise),
            "suppression": suppression,
            **choose_hardware_settings(self.config, keys),
        }


def describe_executions(config: Config) -> dict[str, StudyExecution]:
    """Describe the execution of each study that compiles circuits."""
    return {
        "amplitude": StudyExecution(
            config,
            tables=amplitude.EXECUTION,
            cases=config.jobs["amplitude"].executed,
            shots=config.amplitude.shots,
            noise=config.noise,
            suppression={
                "twirl": config.amplitude.twirl,
                "decouple": config.amplitude.decouple,
                "seed": config.design_seed,
            },
            spread={"m": config.amplitude.powers},
            minutes=30,
        ),
        "budget": StudyExecution(
            config,
            tables=budget.EXECUTION,
            cases=config.jobs["budget"].cases,
            shots=config.budget.shots,
            noise=config.noise,
        ),
        "grover": StudyExecution(
            config,
            tables=grover.EXECUTION,
            cases=config.jobs["grover"].cases,
            shots=config.grover.shots,
            noise=config.noise,
        ),
        "vqe": StudyExecution(
            config,
            tables=vqe.EXECUTION,
            cases=config.jobs["vqe"],
            shots=config.vqe.shots,
            noise=config.noise,
        ),
        "classifier": StudyExecution(
            config,
            tables=classifier.EXECUTION,
            cases=config.jobs["classifier"].evaluated,
            shots=config.classifier.shots,
            noise=config.classifier.noise,
        ),
    }


def choose_hardware_settings(config: Config, keys: Any) -> dict[str, Any]:
    """Return the ledger and the options of the Sampler, by which a case's paid counts are found."""
    return {
        "ledger": config.sites.ledger_for(keys.backend, keys.date),
        "options": config.hardware.options if keys.noise == HARDWARE else {},
    }


def list_hardware_inputs(executions: Iterable[StudyExecution]) -> list[str]:
    """List the circuits that these studies run on hardware, with their calibrations."""
    paths = []
    for execution in executions:
        paths += list_parts(execution.tables.compiled, execution.hardware_cases, **execution.spread)
        paths += list_parts(CALIBRATION, execution.hardware_cases)
    return list(dict.fromkeys(paths))


def describe_hardware_runs(executions: Mapping[str, StudyExecution]) -> dict[str, Any]:
    """Return the shots and the error suppression of each of these studies."""
    return {
        study: {"shots": execution.shots, "suppression": execution.suppression}
        for study, execution in executions.items()
    }
