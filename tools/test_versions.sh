#!/usr/bin/env bash
# Run the tests in a fresh environment with other versions than those of requirements.lock.
#   tools/test_versions.sh lowest   each dependency at exactly its lower bound in pyproject.toml
#   tools/test_versions.sh newest   whatever is newest, for the Python that PYTHON names
# Further arguments go to pytest. VENV names a folder to keep the environment in.
set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
kind=${1:-}
if [ "$kind" != lowest ] && [ "$kind" != newest ]; then
    echo "usage: tools/test_versions.sh lowest|newest [arguments of pytest]" >&2
    exit 2
fi
shift
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
venv=${VENV:-$scratch/venv}
cd "$ROOT"
"${PYTHON:-python3}" -m venv "$venv"
export PATH="$venv/bin:$PATH"

: >"$scratch/bounds.txt"
if [ "$kind" = lowest ]; then
    python - >"$scratch/bounds.txt" <<'END'
import re, tomllib

with open("pyproject.toml", "rb") as handle:
    for need in tomllib.load(handle)["project"]["dependencies"]:
        print("==".join(re.match(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", need).groups()))
END
fi
install() { python -m pip install --quiet --disable-pip-version-check "$@"; }
install --constraint "$scratch/bounds.txt" --editable ".[dev]"
vendors=$venv/vendors/site-packages
[ -d "$vendors" ] || install --no-deps --target "$vendors" --requirement tests/vendors.lock

# Another Qiskit compiles other circuits, so this run is not diffed against tests/reference.
mkdir "$scratch/smoke"
(cd "$scratch/smoke" && qfusion run --configfile "$ROOT/config/smoke.yaml")
QFUSION_SMOKE=$scratch/smoke pytest --numprocesses 3 --dist worksteal \
    --override-ini "pythonpath=tests tests/mock_service tools '$vendors'" "$@"
