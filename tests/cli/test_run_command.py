"""How `qfusion run` hands its arguments and profiles to Snakemake."""

import sys
from importlib.machinery import ModuleSpec

import pytest
import snakemake.cli
from helpers import ROOT, cli

from qfusion.cli import profiles
from qfusion.cli.main import main


@pytest.fixture
def options(tmp_path, monkeypatch):
    """What Snakemake would run with."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    found = []
    monkeypatch.setattr(snakemake.cli, "args_to_api", lambda args, _: found.append(args))

    def parsed(*words, plain=False):
        monkeypatch.setattr(sys, "argv", ["program", *words])
        if plain:
            return snakemake.cli.parse_args(list(words))[1]
        main(["run", *words])
        return found.pop()

    return parsed


def profile(tmp_path, name, text):
    (folder := tmp_path / "home/snakemake" / name).mkdir(parents=True)
    (folder / "config.yaml").write_text(text)


def test_a_users_slurm_profile_overrides_ours(options, tmp_path):
    profile(tmp_path, "slurm", "executor: dryrun\njobs: 7\ndefault-resources: {slurm_account: lab}")
    main(["init"])
    found = options("--profile", "slurm", "grover")
    assert (found.executor, found.jobs, found.cores, found.retries) == ("dryrun", 7, 1, 2)
    assert "lab" in str(found.default_resources["slurm_account"].raw)
    assert found.groups["budget_execute"] == "budget"
    assert list(found.targets) == ["grover"]


@pytest.mark.parametrize("way", ["qfusion", "plain in the checkout", "plain after init"])
@pytest.mark.parametrize("text", ["cores: 313", '{"cores": 313}'])
def test_a_users_cores_win(options, tmp_path, monkeypatch, way, text):
    profile(tmp_path, "login", text)
    words = ["--snakefile", str(ROOT / "Snakefile")] * ("checkout" in way)
    if "init" in way:
        main(["init"])
    plain = "plain" in way
    assert options(*words, plain=plain).cores == snakemake.cli.available_cpu_count()
    assert options(*words, "--profile", "login", plain=plain).cores == 313
    assert options(*words, "--profile=login", "--cores", "5", plain=plain).cores == 5
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "login")
    assert options(*words, plain=plain).cores == 313


@pytest.mark.parametrize("words", [["--profile", "slurm"], ["--executor=slurm", "--jobs", "2"]])
def test_a_missing_plugin_names_the_extra(options, monkeypatch, capsys, words):
    monkeypatch.setattr(profiles, "find_spec", lambda _: None)
    assert "extra `slurm`" in cli(capsys, "run", *words, status=2).err
    monkeypatch.setattr(profiles, "find_spec", lambda name: ModuleSpec(name, None))
    assert profiles.add_profiles(words)


def test_dotted_keys_are_nested(options, capsys):
    words = ["amplitude.shots=2048", "amplitude.reshot.schedules=[linear]", "seed=3"]
    found = snakemake.cli.parse_config(options("--config", *words).config)
    assert found == {"amplitude": {"shots": "2048", "reshot": {"schedules": ["linear"]}}, "seed": 3}
    for bad in ("shots", "amplitude..shots=1", "backends[0]=ideal"):
        assert "expected KEY=VALUE" in cli(capsys, "run", "--config", bad, status=2).err


def test_help_starts_with_our_own(options, capsys):
    with pytest.raises(SystemExit):
        options("--help")
    said = capsys.readouterr().out
    assert said.startswith("usage: qfusion run")
    assert "--forceall" in said
