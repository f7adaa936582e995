"""The whole config, checked before any job starts. config/README.md lists its keys.

That page is generated from the docstrings of the fields. A *case* is one set of keys, such as a
backend, a date and a noise, for which a study runs its jobs. A *site* is a device on one day.
A *scenario* is a named variant of the config, and a *question* is a user's own circuit to estimate.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, ConfigDict, Field, PrivateAttr, field_validator

from qfusion.devices.calibration import Calibration
from qfusion.errors import InputError
from qfusion.pipeline.scenarios import Scenarios, apply_overrides
from qfusion.readers.noise import Noise
from qfusion.readers.settings import (
    Devices,
    Figures,
    Hardware,
    Section,
    Several,
    Simulation,
    Whole,
    naming_key,
    require_distinct,
    validate_section,
    wrap_in_list,
)
from qfusion.readers.text import read_bytes
from qfusion.readers.yaml_text import MAX_YAML_BYTES, parse_yaml
from qfusion.studies.amplitude.cases import AmplitudeJobs, list_amplitude_jobs
from qfusion.studies.amplitude.config import Amplitude
from qfusion.studies.budget.config import BudgetStudy
from qfusion.studies.classifier.config import Classifier
from qfusion.studies.device_days import Sites
from qfusion.studies.grover.config import Grover
from qfusion.studies.questions.config import QuestionSettings, question_jobs
from qfusion.studies.vqe.config import Vqe

Study = Literal["amplitude", "budget", "grover", "vqe", "classifier", "questions"]
STUDIES: tuple[Study, ...] = get_args(Study)
# The studies that repeat a paper.
PAPERS = tuple(study for study in STUDIES if study != "questions")


class Config(Section):
    """The config's keys, and what follows from them once its devices and files have been read."""

    # Unlike its sections it is not frozen, since it remembers what it has read.
    model_config = ConfigDict(frozen=False)

    seed: Annotated[Whole, Field(ge=0)] = 2020
    """The seed of all shots. Each artifact's own is a hash of it and the artifact's keys."""
    design_seed: Annotated[Whole, Field(ge=0)] = 2020
    """The same for compiling and training, so that another `seed` runs the very same circuits."""
    studies: Several[Study] = PAPERS
    """What the target `all` runs. `questions` is off unless it is listed."""
    backends: Devices = ("ideal", "fake_yorktown")
    """The devices of the amplitude study and of `questions`: `ideal`, a bundled name such as
    `fake_torino`, a file or a folder, each with an optional `@DATE` or `@FIRST..LAST`. A bare
    `ibm_NAME` runs on hardware."""
    noise: Noise = Noise()
    simulation: Simulation = Simulation()
    hardware: Hardware = Hardware()
    figures: Figures = Figures()
    amplitude: Amplitude = Field(Amplitude(), title="Amplitude fusion")
    budget: BudgetStudy = Field(BudgetStudy(), title="Error budget")
    grover: Grover = Field(Grover(), title="Grover's search")
    vqe: Vqe = Field(Vqe(), title="VQE")
    classifier: Classifier = Field(Classifier(), title="Classifiers")
    questions: Annotated[tuple[QuestionSettings, ...], BeforeValidator(wrap_in_list)] = Field(
        (), title="Your questions"
    )
    """Circuits of your own, each with the arguments of `estimate` or `expectation`."""
    scenarios: Scenarios = Field({})
    """Names, each with the keys that it overrides. The config then runs once for each, into
    `results/scenarios/NAME/`."""
    own: Annotated[dict[Any, Any], BeforeValidator(lambda section: section or {})] = Field({})
    """Anything that your own rules need. qfusion neither reads nor stores it."""

    _scenario_configs: dict[str, "Config"] = PrivateAttr(default_factory=dict)

    @field_validator("questions")
    @classmethod
    def _check_names(cls, questions: Sequence[QuestionSettings]) -> Sequence[QuestionSettings]:
        # Some file systems take two names that differ in case for one.
        require_distinct([question.name.lower() for question in questions])
        return questions

    @property
    def scenario_configs(self) -> Mapping[str, "Config"]:
        """The whole config of each scenario, as `parse_config` has checked it."""
        return self._scenario_configs

    @cached_property
    def sites(self) -> Sites:
        """The reader of the config's devices, which remembers each day that it has read."""
        return Sites(self.hardware, has_questions=bool(self.questions))

    @cached_property
    def jobs(self) -> dict[str, Any]:
        """The cases of each study: a list of them, or a dataclass with several such lists.

        The first use reads every device and file that the config names, and may raise InputError.
        """
        with naming_key("backends"):
            device_days = self.sites.resolve(self.backends)
        layers = self.noise.layers
        jobs: dict[str, Any] = {"questions": question_jobs(self.questions, device_days, layers)}
        try:
            jobs["amplitude"] = self._amplitude_jobs
        except InputError:
            if "amplitude" in self.studies or not self.questions:
                raise
            # The devices were chosen for the questions, and need not hold the thesis's circuits.
            # The amplitude study then gets none, and `check` refuses it as a target.
            jobs["amplitude"] = list_amplitude_jobs(self.amplitude, [], self.sites, layers)
        for study in STUDIES:
            if study not in jobs:
                section = getattr(self, study)
                jobs[study] = section.jobs(self.sites, layers)
        return jobs

    @cached_property
    def _amplitude_jobs(self) -> AmplitudeJobs:
        device_days = self.sites.resolve(self.backends)
        return list_amplitude_jobs(self.amplitude, device_days, self.sites, self.noise.layers)

    @cached_property
    def question_settings(self) -> dict[str, dict[str, Any]]:
        """The settings of each question's jobs, by its name. The first use reads its files."""
        settings = {}
        for place, question in enumerate(self.questions):
            with naming_key(f"questions[{place}] ({question.name})"):
                settings[question.name] = question.settings()
        return settings

    def check(self, study: str) -> None:
        """Raise InputError for the faults that count only if this study runs."""
        if study == "amplitude":
            # Listing its cases is the check.
            _ = self._amplitude_jobs
        elif study == "questions":
            self._check_questions()

    def _check_questions(self) -> None:
        if not self.questions:
            raise InputError("config key questions: the study is asked for, but none is listed")
        # Only a run of questions pays for importing Qiskit.
        from qfusion.studies.questions.answering import Asked

        devices = [day.calibration for day in self.sites.resolve(self.backends)]
        for place, question in enumerate(self.questions):
            with naming_key(f"questions[{place}] ({question.name})"):
                Asked(question.model_dump()).check_fits(devices)

    def list_used_calibrations(self, studies: Sequence[str]) -> list[Calibration]:
        """List the calibration of each device and day on which these studies have a case."""
        used_days = set()
        for study in studies:
            # This reads the devices too, and so fills `sites.known`.
            jobs = self.jobs[study]
            case_lists = [jobs] if isinstance(jobs, list) else vars(jobs).values()
            for cases in case_lists:
                used_days |= {(case.get("backend"), case.get("date")) for case in cases}
        return [day.calibration for key, day in self.sites.known.items() if key in used_days]


def check_config_file(path: str | Path) -> None:
    """Refuse a bad file before Snakemake loads it, which sets no limit on size or nesting."""
    content = read_bytes(Path(path), MAX_YAML_BYTES)
    try:
        data = parse_yaml(content.decode("utf-8-sig"), path)
    except UnicodeDecodeError:
        raise InputError(f"{path}: a config must be saved as UTF-8") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: a config must map keys to values, such as `seed: 1`")


def parse_config(raw: Mapping[str, Any]) -> Config:
    """Check a config and each of its scenarios. InputError has one line for each wrong key."""
    try:
        config = validate_section(Config, raw, "config key")
    except InputError as error:
        if raw.keys() <= Config.model_fields.keys():
            raise
        raise InputError(f"{error} (keys for rules of your own belong under `own`)") from None
    for name, overrides in config.scenarios.items():
        try:
            config._scenario_configs[name] = parse_config(apply_overrides(raw, overrides))
        except InputError as error:
            lines = (f"scenario {name}: {line}" for line in str(error).splitlines())
            raise InputError("\n".join(lines)) from None
    # With scenarios, only each scenario's own config has to be complete.
    if not config.scenarios:
        # These read the devices and files, so that a fault in one shows before any job starts.
        _ = config.jobs
        _ = config.question_settings
    return config
