"""What the Snakefile and its rules call. It imports nothing heavy.

A *stage* is a rule that runs one of our scripts. It has `params: **stage("script.py", …)` and
`shell: STAGE`, and its script reads that command line through `store/job.py`.
A table's *pattern* is the path of its files, with a wildcard for each key. A *part* is one such
file, and a *case* gives a value for each key. See docs/adding-a-study.md.
"""

import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import qfusion
from qfusion.errors import InputError
from qfusion.store.provenance import code_hash
from qfusion.store.schema import Table

_PACKAGE = Path(__file__).parents[1]
# HOME holds the Snakefile, workflow/, scripts/ and config/.
# A wheel carries the workflow inside the package; a checkout has it at the top.
HOME = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]

# A job starts through one of two programs, CLIENT or CONDA_JOB, which then runs its script.
# The client hands the script to the *warm* server, a process that has imported Qiskit and the other
# slow libraries already, and that forks for each job. Without a server it starts a plain Python.
CLIENT = str(_PACKAGE / "pipeline/warm/client.py")
# This one serves where Snakemake runs each job in the conda environment of ENVIRONMENT_FILE.
CONDA_JOB = str(_PACKAGE / "pipeline/conda_job.py")
ENVIRONMENT_FILE = HOME / "workflow/envs/qfusion.yaml"
# The first `python` on the PATH may be the caller's. -I keeps out the user's own packages.
CONDA_PYTHON = ["sh", "-c", 'exec "${CONDA_PREFIX:?}/bin/python" -I "$@"', "sh"]

# Rules use `shell` with this command, since `script` fails where Python's path holds a space.
_COMMAND = (
    "RAYON_NUM_THREADS={threads} QISKIT_PARALLEL=FALSE MPLBACKEND=agg {params.command:q} "
    "--settings {params.settings:q} --code {params.code} --input {input:q} --output {output:q}"
)
# A stage writes to its log, and shows the end of that only if it fails.
STAGE = _COMMAND + " > {log:q} 2>&1 || (tail -n 25 {log:q} >&2; exit 1)"
# For stages whose words are meant for the user, even when all goes well.
CONSOLE_STAGE = _COMMAND + " 2>&1 | tee {log:q} >&2"


def call_or_exit(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function. If it finds bad input, end the run with one message and no traceback."""
    try:
        return function(*arguments)
    except InputError as error:
        print(f"qfusion: {error}", file=sys.stderr)
        sys.exit(2)


def uses_conda(workflow: Any) -> bool:
    """Tell whether Snakemake runs each job in its rule's conda environment."""
    return any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)


def describe_stage(
    in_conda: bool,
    script: str,
    by_wildcards: Callable[[Any], Mapping[str, Any]] | None = None,
    /,
    **settings: Any,
) -> dict[str, Any]:
    """Return the `params` of a rule: its command, its slice of the config, and a hash of its code.

    The Snakefile fills in the first argument, and calls the result `stage`.
    `script` lies in scripts/. It gets `settings`, which all jobs of the rule share, and those that
    `by_wildcards` returns for one job's wildcards.
    """
    path = HOME / "scripts" / script

    def write_settings(wildcards: Any) -> str:
        job_settings = by_wildcards(wildcards) if by_wildcards else {}
        return json.dumps({**settings, **job_settings}, sort_keys=True)

    # Snakemake does not track a parameter that takes `threads`, so moving the installation
    # reruns nothing.
    def build_command(wildcards: Any, threads: int) -> list[str]:
        if in_conda:
            return [*CONDA_PYTHON, CONDA_JOB, qfusion.__version__, str(path)]
        # -P keeps the client's folder off Python's path.
        # -S saves the set-up of site-packages, since the client needs only the standard library.
        return [sys.executable, "-P", "-S", CLIENT, str(path)]

    code = code_hash(path, ENVIRONMENT_FILE) if in_conda else code_hash(path)
    return {"command": build_command, "settings": write_settings, "code": code}


def list_parts(
    table: Table, cases: Iterable[Mapping[str, Any]], **spread: Sequence[Any]
) -> list[str]:
    """List a table's file for each case, and none twice.

    With a keyword such as `m=[0, 1]`, each case is taken once for each value of that key.
    The case {"backend": "ideal"} then gives results/STUDY/TABLE/backend=ideal/m=0/part.parquet and
    the same with m=1, if those are the table's two keys.
    """
    all_cases = list(cases)
    for key, values in spread.items():
        all_cases = [{**case, key: value} for case in all_cases for value in values]
    return list(dict.fromkeys(table.pattern.format_map(case) for case in all_cases))


def list_patterns(table: Table, **spread: Sequence[Any]) -> list[str]:
    """List a table's pattern for each value of the keys in `spread`. Other keys stay wildcards."""
    wildcards = {key: "{" + key + "}" for key in table.keys}
    return list_parts(table, [wildcards], **spread)


def flatten_paths(items: Iterable[Any]) -> list[str]:
    """Return one list of the paths among these items, which may be lists of any depth."""
    paths = []
    for item in items:
        if isinstance(item, str):
            paths.append(item)
        else:
            paths += flatten_paths(item)
    return paths


def log_file(rule: str, keys: Iterable[str] = ()) -> str:
    """Return the pattern of a rule's logs, such as `results/logs/RULE/{backend}/{date}.log`."""
    wildcards = ["{" + key + "}" for key in keys]
    return "/".join(["results/logs", rule, *wildcards]) + ".log"
