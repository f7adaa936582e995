"""A study's lock file: qfusion's own, corrected to the versions that are installed."""

from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from packaging.requirements import InvalidRequirement, Requirement
from packaging.utils import canonicalize_name

from qfusion.pipeline.workflow import HOME

LOCK = "requirements.lock"
# The packages that a study's own rules need, if any.
OWN_REQUIREMENTS = "requirements.txt"
CORRECTED = "# These were installed, in place of the versions that qfusion locks or beside them."


def write_lock(folder: Path) -> str:
    """Return the text of the lock file for a study folder."""
    lines = (HOME / LOCK).read_text("utf-8").splitlines()
    pins = _parse_requirements(lines)
    locked = {_normalise_name(pin): pin.specifier for pin in pins.values() if _is_applicable(pin)}

    wanted = [Requirement("qfusion")]
    if (folder / OWN_REQUIREMENTS).is_file():
        study_lines = (folder / OWN_REQUIREMENTS).read_text("utf-8", "replace").splitlines()
        wanted += _parse_requirements(study_lines).values()
    installed = _find_installed(wanted)
    # Our own code comes from the study's wheel, and never from an index.
    del installed["qfusion"]

    # The installed versions that the lock lacks, or does not allow.
    corrections = {
        name: version
        for name, version in sorted(installed.items())
        if name not in locked or not locked[name].contains(version, prereleases=True)
    }
    if corrections:
        replaced = {line for line, pin in pins.items() if _normalise_name(pin) in corrections}
        lines = [line for line in lines if line not in replaced]
        lines += [CORRECTED, *(f"{name}=={version}" for name, version in corrections.items())]
    return "\n".join(lines) + "\n"


def _parse_requirements(lines: Iterable[str]) -> dict[str, Requirement]:
    """Parse the lines that name a package. Comments and pip's options do not."""
    requirements = {}
    for line in lines:
        with suppress(InvalidRequirement):
            requirements[line] = Requirement(line.partition("#")[0].strip())
    return requirements


def _normalise_name(requirement: Requirement) -> str:
    return canonicalize_name(requirement.name)


def _is_applicable(requirement: Requirement, extra: str = "") -> bool:
    """Tell whether a requirement holds on this platform, when this extra is installed."""
    return requirement.marker is None or requirement.marker.evaluate({"extra": extra})


def _find_installed(wanted: Iterable[Requirement]) -> dict[str, str]:
    """Return the installed versions of these packages, and of all that they need."""
    versions = {}
    seen = set()
    waiting = [requirement for requirement in wanted if _is_applicable(requirement)]
    while waiting:
        requirement = waiting.pop()
        name = _normalise_name(requirement)
        for extra in ("", *requirement.extras):
            if (name, extra) in seen:
                continue
            seen.add((name, extra))
            with suppress(PackageNotFoundError):
                package = distribution(name)
                versions[name] = package.version
                needs = map(Requirement, package.requires or ())
                waiting += [need for need in needs if _is_applicable(need, extra)]
    return versions
