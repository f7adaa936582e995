"""What the rules of the questions study need to know of the config. It imports nothing heavy.

A question's *sweep* lists values of its circuit's parameter. A *long* sweep has more than
BATCH_SIZE of them, and is simulated in *batches*, with a job for each. An argument `keys` is a
job's Snakemake wildcards: `backend`, `date`, `name`, `noise`, and for a batch its number `batch`.
See docs/workflow-questions.md#sweeps.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qfusion.devices.layers import HARDWARE
from qfusion.store.keys import Keys
from qfusion.studies.device_days import Sites
from qfusion.studies.questions.sweeps import BATCH_SIZE, list_values, split_into_batches

# The questions in one figure of answers.
PAGE_SIZE = 12
# A regular expression that matches nothing.
NO_NAME = "(?!)"


@dataclass(frozen=True)
class QuestionJobs:
    """The questions of a config, sorted by the rules that answer and draw them."""

    cases: Sequence[Keys]
    """The keys of each file of answers."""
    settings: Mapping[str, Mapping[str, Any]]
    """Those of each question, by its name. `asked` holds its entry in the config, and `content`
    the hashes of its files."""
    sites: Sites
    """The config's devices, each on each of its days."""

    def list_hardware_days(self) -> list[tuple[str | int, str | int]]:
        """List each backend and date on which questions run on hardware."""
        on_hardware = (case for case in self.cases if case["noise"] == HARDWARE)
        return sorted({(case["backend"], case["date"]) for case in on_hardware})

    def list_swept(self) -> list[str]:
        """List the names of the questions that have a sweep."""
        return [name for name in self.settings if self._count_values(name)]

    def match_short(self) -> str:
        """Return a pattern for the names of the questions that one job simulates."""
        return _match_any(name for name in self.settings if not self._is_long(name))

    def match_long(self) -> str:
        """Return a pattern for the names of the questions that are simulated in batches."""
        return _match_any(name for name in self.settings if self._is_long(name))

    def describe_simulation(self, keys: Any) -> dict[str, Any]:
        """Return the settings of a simulated question that depend on a job's wildcards."""
        source = self.sites.known[keys.backend, keys.date].source
        return {**self.settings[keys.name], "source": source}

    def describe_batch(self, keys: Any) -> dict[str, Any]:
        """Return the settings of one batch, which know only that batch's values."""
        settings = self.describe_simulation(keys)
        batches = split_into_batches(settings["asked"], keys.noise)
        return settings | {"asked": batches[int(keys.batch) - 1]}

    def number_batches(self, keys: Any) -> range:
        """Return the numbers of a question's batches, which count from 1."""
        batches = split_into_batches(self.settings[keys.name]["asked"], keys.noise)
        return range(1, len(batches) + 1)

    def split_into_pages(self) -> list[list[str]]:
        """Split the names of the questions without a sweep into those of each figure."""
        names = [name for name in self.settings if not self._count_values(name)]
        return [names[start : start + PAGE_SIZE] for start in range(0, len(names), PAGE_SIZE)]

    def select_cases(self, names: Sequence[str]) -> list[Keys]:
        return [case for case in self.cases if case["name"] in names]

    def _count_values(self, name: str) -> int:
        return len(list_values(self.settings[name]["asked"]))

    def _is_long(self, name: str) -> bool:
        return self._count_values(name) > BATCH_SIZE


def _match_any(names: Iterable[str]) -> str:
    # No character of a question's name has a meaning in a regular expression.
    return "|".join(names) or NO_NAME
