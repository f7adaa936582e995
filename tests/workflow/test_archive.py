"""`qfusion archive` and `qfusion init`: a study that others can rerun."""

import json
import shutil
import subprocess
import tarfile
import zipfile
from importlib.metadata import version
from pathlib import Path

import mock_ibm
import pandas as pd
import pytest
import yaml
from helpers import IS_LOCKED, ROOT, cli, qfusion

from qfusion.devices import live
from qfusion.errors import InputError
from qfusion.pipeline.config import parse_config
from qfusion.pipeline.deposit import checks, lock
from qfusion.pipeline.deposit import ledger_copy as hardware
from qfusion.pipeline.deposit.relocation import map_texts, plan_moves
from qfusion.pipeline.deposit.secrets import refuse_secret_keys
from qfusion.pipeline.deposit.stage import Stage
from qfusion.pipeline.deposit.survey import Survey
from qfusion.readers.recording import record_reads

CIRCUIT = 'OPENQASM 2.0; include "qelib1.inc"; include "%s"; qreg q[2]; h q[0]; turn q[0],q[1];'
GATE = "gate turn a,b { cry(1.0) a,b; }"
DEVICE = "{qubits: 2, links: [[0, 1]], link_error: 0.01, readout_error: 0.02}"
MOCK = Path(mock_ibm.__file__).parent
QUESTION = {"name": "mean", "objective": 1, "shots": 500, "max_power": 1}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Keep every test away from the saved account of whoever runs it."""
    monkeypatch.setenv("HOME", str(tmp_path / "alice"))
    return tmp_path / "alice"


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def unpack(archive, folder):
    """Return the study's folder, and an environment that runs the archive's own code."""
    with tarfile.open(archive) as tar:
        tar.extractall(folder, filter="data")
    (wheel,) = folder.glob("study/vendor/*.whl")
    with zipfile.ZipFile(wheel) as code:
        code.extractall(folder / "code")
    return folder / "study", {"PYTHONPATH": f"{folder / 'code'}:{MOCK}"}


def test_an_archive_reruns_elsewhere_with_no_account(tmp_path, home, service, monkeypatch, capsys):
    study = home / "work"
    cli(capsys, "init", study)
    config = {
        "studies": ["questions"],
        "questions": [QUESTION | {"circuit": "~/circuits/a.qasm"}],
        "backends": [str(home / "lab/2024-05-01.yaml"), "ibm_mock"],
        "hardware": {"max_shots": 500, "instance": mock_ibm.CRNS[0], "ledger": "../ledger"},
        "own": {"columns": ["backend", "value"]},
    }
    # The rule that the Snakefile shows in a comment is made real.
    start, comment, rule = (study / "Snakefile").read_text().partition("#\n# rule")
    rule = (comment + rule).replace("#\n", "\n").replace("# ", "")
    files = {
        "circuits/a.qasm": CIRCUIT % "../gates/turn.inc",
        "gates/turn.inc": GATE,
        "lab/2024-05-01.yaml": DEVICE,
        "ledger/ibm_other/2024-01-01/calibration.json": "{}",
        "work/mine.yaml": yaml.safe_dump(config),
        "work/Snakefile": start + 'include: "mine.smk"\n',
        "work/mine.smk": rule.replace("input,", 'input, "notes.txt",'),
        "work/notes.txt": "An input of a rule of one's own.",
        "work/private.txt": "Nothing reads this.",
    }
    write_files(home, files)
    options = ["--configfile", "mine.yaml", "--config", "hardware.submit=true", "seed=3"]
    env = {"PYTHONPATH": f"{ROOT / 'src'}:{MOCK}"}
    qfusion(study, "run", *options, env=env)
    qfusion(study, "archive", tmp_path / "a.tar.gz", *options, env=env)

    with tarfile.open(tmp_path / "a.tar.gz") as tar:
        members = {member.name: tar.extractfile(member).read() for member in tar}
        assert {(member.uid, member.uname, member.gname) for member in tar} == {(0, "", "")}
    assert not [name for name in members if name.endswith(("/lock", "private.txt"))]
    everything = "".join(members).encode() + b"".join(members.values())
    for private in (mock_ibm.TOKEN, "crn:", "alice", "ibm_other"):
        assert private.encode() not in everything
    packed = yaml.safe_load(members["study/config/config.yaml"])["hardware"]
    assert packed == {"submit": False, "date": live.today(), "ledger": packed["ledger"]}

    # Nothing of the original is left, and the mock would refuse any request.
    shutil.rmtree(home)
    mock_ibm.configure(offline=True)
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    copy, env = unpack(tmp_path / "a.tar.gz", tmp_path / "elsewhere")
    qfusion(copy, "run", "all", "my_answers", env=env)
    monkeypatch.chdir(copy)
    assert "No differences" in cli(capsys, "diff", "results/reference", "results").out
    assert set(pd.read_csv("results/own/answers.csv")["backend"]) == {"lab", "ibm_mock"}
    assert mock_ibm.paid() == 500

    # An installed qfusion gives the very wheel that the checkout gave.
    qfusion(tmp_path, "init", "new", env=env)
    (wheel,) = tmp_path.glob("new/vendor/*.whl")
    assert wheel.read_bytes() == members[f"study/vendor/{wheel.name}"]

    gate = next(copy.glob("outside/*/gates/turn.inc"))
    gate.write_text(GATE.replace("1.0", "1.1"))
    (refusal,) = qfusion(copy, "archive", "c.tar.gz", env=env, status=2).splitlines()
    assert "out of date" in refusal
    assert not list(copy.glob("*c.tar.gz*"))
    answers = Path("results/reference/questions/answers.csv")
    pd.read_csv(answers).assign(value=0.9).to_csv(answers, index=False)
    monkeypatch.setenv("PYTHONPATH", env["PYTHONPATH"])
    with pytest.raises(InputError, match="differ from the reference"):
        checks.refuse_differences()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("old.tar.gz", "exists already"),
        ("a.zip", "must end in"),
        ("no/a.tgz", "no such folder"),
        ("new.tar.gz", "there is no reference"),
    ],
)
def test_a_bad_name_or_a_missing_reference_is_refused(tmp_path, monkeypatch, capsys, name, cause):
    monkeypatch.chdir(tmp_path)
    Path("old.tar.gz").write_text("kept")
    assert cause in cli(capsys, "archive", name, status=2).err
    assert Path("old.tar.gz").read_text() == "kept"


def test_the_same_files_give_the_same_bytes(tmp_path, monkeypatch):
    for clock, names in ((1e9, ["a", "b/c"]), (2e9, ["b/c", "a"])):
        monkeypatch.setattr("time.time", lambda clock=clock: clock)
        stage = Stage(tmp_path / str(clock))
        for name in names:
            stage.add(name, name.encode())
        stage.pack(tmp_path / f"{clock}.tar.gz")
    first, second = tmp_path.glob("*.tar.gz")
    assert first.read_bytes() == second.read_bytes()


def survey_config(config):
    with record_reads() as reads:
        runs = {None: parse_config(config)}
    reads.paths = {path for path in reads.paths if not path.is_relative_to(ROOT)}
    return Survey(config, [], runs, reads, set(), "all", [])


def test_every_kind_of_file_moves_in_and_reads_the_same(tmp_path, monkeypatch):
    files = {
        "work/a.qasm": CIRCUIT % "../turn.inc",
        "work/sum.txt": "ZZ",
        "work/oracle.qasm": 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; cz q[0],q[1];',
        "turn.inc": GATE,
        "days/lab 2024-05-01.yaml": DEVICE,
        "days/lab 2024-05-02.yaml": DEVICE,
        "days/notes.txt": "Nothing reads this.",
        "counts/0.json": json.dumps([{"00": 4000, "11": 4192}] * 75),
        "counts/.env": "Nor this.",
    }
    write_files(tmp_path, files)
    monkeypatch.chdir(tmp_path / "work")
    imported = {"backend": "old", "date": "2020-01-01", "files": [{"m": 0, "file": "../counts"}]}
    config = {
        "studies": ["questions"],
        "backends": ["../days@2024-05-02", f"synthetic:{tmp_path}/days"],
        "amplitude": {"qubits": 2, "powers": 0, "variants": "standard", "imports": [imported]},
        "questions": [
            {"name": "a", "circuit": "a.qasm", "oracle": str(tmp_path / "work/oracle.qasm")},
            {"name": "b", "circuit": "a.qasm", "observable": "sum.txt"},
        ],
    }
    survey = survey_config(config)
    moves = plan_moves(survey)
    assert not {"notes.txt", ".env"} & {name.name for name in moves.files}
    assert {Path("oracle.qasm"), Path("sum.txt")} < moves.files.keys()

    stage = Stage(tmp_path / "stage")
    for name, source in moves.files.items():
        stage.copy(name, source)
    monkeypatch.chdir(stage.folder)
    copy = survey_config(map_texts(config, moves.rewrite))
    assert all(path.resolve().is_relative_to(stage.folder) for path in copy.reads.paths)
    before, after = survey.runs[None], copy.runs[None]
    assert before.sites.known.keys() == after.sites.known.keys()
    for name, settings in before.question_settings.items():
        assert settings["content"] == after.question_settings[name]["content"]


def test_an_absolute_include_is_refused(tmp_path, monkeypatch):
    write_files(tmp_path, {"a.qasm": CIRCUIT % (tmp_path / "turn.inc"), "turn.inc": GATE})
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="by an absolute path"):
        plan_moves(survey_config({"questions": [QUESTION | {"circuit": "a.qasm"}]}))


@pytest.mark.parametrize("source", ["ibm_x@today", "ibm_x@2024-01-01..", "synthetic:ibm_x"])
def test_a_device_that_follows_the_clock_is_refused(source):
    hardware.refuse_moving_dates({"backends": ["ibm_x", "ibm_x@2024-01-01", "days@2024-01-01.."]})
    with pytest.raises(InputError, match="another calibration each day"):
        hardware.refuse_moving_dates({"backends": [source]})


@pytest.mark.parametrize(
    "text",
    [
        "# from-the-environment",
        "# from-the-saved-account",
        'API_KEY = "0123456789abcdef"',
        "--index-url https://me:0123456789@example.invalid",
    ],
)
def test_a_file_with_a_credential_is_refused(tmp_path, monkeypatch, text):
    account = json.dumps({"default": {"token": "from-the-saved-account"}})
    write_files(tmp_path, {".qiskit/qiskit-ibm.json": account})
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("QISKIT_IBM_TOKEN", "from-the-environment")
    stage = Stage(tmp_path)
    stage.add("good.py", b'token = os.environ["QISKIT_IBM_TOKEN"]')
    with pytest.raises(InputError, match=r"bad\.py.*no archive may hold") as refusal:
        stage.add("bad.py", text.encode())
    assert text[-10:] not in str(refusal.value)


def test_a_credential_under_own_is_refused():
    refuse_secret_keys({"max_tokens": "5", "token": "", "title": "secret"}, "own")
    with pytest.raises(InputError, match=r"own\.upload\.api_key"):
        refuse_secret_keys({"upload": [{"api_key": "x"}]}, "own")


def test_the_lock_holds_the_versions_that_are_installed(tmp_path, monkeypatch):
    (tmp_path / "requirements.lock").write_text("numpy==1.0 ; python_version > '3'\nabsent==2\n")
    (tmp_path / "requirements.txt").write_text("# For a rule of one's own.\npytest>=1\n")
    monkeypatch.setattr(lock, "HOME", tmp_path)
    lines = lock.write_lock(tmp_path).splitlines()
    assert [line for line in lines if line.startswith("numpy")] == [f"numpy=={version('numpy')}"]
    assert {"absent==2", f"pytest=={version('pytest')}"} < set(lines)
    assert not [line for line in lines if line.startswith("qfusion")]


def test_init_writes_what_ci_needs_and_overwrites_nothing(tmp_path, capsys):
    write_files(tmp_path, {"Snakefile": "mine"})
    assert "Kept your own Snakefile" in cli(capsys, "init", tmp_path).out
    assert (tmp_path / "Snakefile").read_text() == "mine"
    if IS_LOCKED:
        assert f"qiskit=={version('qiskit')}\n" in (tmp_path / "requirements.lock").read_text()
    job = yaml.safe_load((tmp_path / ".github/workflows/study.yml").read_text())["jobs"]["study"]
    assert "vendor/qfusion-*.whl" in "".join(step.get("run", "") for step in job["steps"])

    made = ["results/report.html", "results/reference/claims.csv", "ledger/lock", "ledger/a/b.json"]
    write_files(tmp_path, dict.fromkeys(made, ""))
    subprocess.run(["git", "init", "--quiet"], cwd=tmp_path, check=True)
    command = ["git", "ls-files", "--others", "--exclude-per-directory=.gitignore"]
    kept = subprocess.check_output(command, cwd=tmp_path, text=True).split()
    assert set(made) & set(kept) == {"results/reference/claims.csv", "ledger/a/b.json"}
    (wheel,) = (name for name in kept if name.endswith(".whl"))

    assert "exists already" in cli(capsys, "init", tmp_path, status=2).err
    (tmp_path / wheel).unlink()
    assert cli(capsys, "init", tmp_path).out == f"Wrote {wheel}.\n"
