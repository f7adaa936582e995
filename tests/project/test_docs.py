"""The manual's commands and examples run, and its generated parts are current."""

import doctest
import json
import re
import shlex
import shutil
import warnings
from itertools import pairwise, product

import pytest
import reference_docs
import yaml
from helpers import ROOT, SMOKE, cli, qfusion, skip_if_quick

import qfusion as public
from qfusion.pipeline.config import parse_config

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


TUTORIAL = ROOT / "docs/tutorial.md"


def blocks(language, pages=None):
    pages = pages or [page for page in PAGES if page != TUTORIAL]
    pattern = rf"(?s)```{language}\n(.*?)```"
    return [found for page in pages for found in re.findall(pattern, page.read_text("utf-8"))]


def commands(program):
    lines = [shlex.split(line, comments=True) for b in blocks("sh") for line in b.splitlines()]
    assert {words[0] for words in lines} == {"qfusion", "./run", "./check"}
    found = [words[1:] for words in lines if words[0] == program]
    return pytest.mark.parametrize("words", found, ids=" ".join)


@pytest.fixture
def checkout(tmp_path, service):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    return tmp_path


@commands("qfusion")
def test_a_command_works(words, checkout, finished, capsys):
    (checkout / "results").symlink_to(finished / "results")
    # Two backends do differ.
    printed = cli(capsys, *words, status=int("--between" in words)).out
    assert (checkout / words[-1]).stat().st_size if "--plot" in words else printed


@commands("./run")
def test_a_run_can_be_planned(words, checkout):
    assert "Job stats" in qfusion(checkout, "run", "--dry-run", "--quiet=rules", *words)


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: code.split()[1])
def test_a_program_works(code, finished, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results").symlink_to(finished / "results")
    with warnings.catch_warnings():
        # Braket's SDK warns of its own deprecations, and that it ignores barriers.
        warnings.simplefilter("ignore" if "braket" in code else "error")
        exec(code, {})
    assert "Empty" not in (printed := capsys.readouterr().out)
    assert printed


@pytest.mark.parametrize("text", blocks("yaml"), ids=lambda text: text.split()[0])
def test_a_config_is_valid(text, checkout):
    (checkout / "job.json").write_text(json.dumps([{"00": 4000, "11": 4192}] * 150))
    assert parse_config(yaml.safe_load(text)) != parse_config({})


def test_the_tutorial_from_top_to_bottom(tmp_path, monkeypatch, capsys):
    skip_if_quick()
    monkeypatch.chdir(tmp_path)
    first, last = blocks("python", [TUTORIAL])
    exec(first, {})
    (tmp_path / "mean.yaml").write_text(*blocks("yaml", [TUTORIAL]))
    for command in blocks("sh", [TUTORIAL]):
        said = qfusion(tmp_path, *shlex.split(command)[1:])
        assert re.search(r"mplitude.* 0\.2[67]\d", said)
    exec(last, {})
    assert "fake_kingston" in capsys.readouterr().out


@pytest.mark.parametrize("name", public.__all__)
def test_the_example_of_a_public_name(name, finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results").symlink_to(finished / "results")
    example = doctest.DocTestParser().get_doctest(getattr(public, name).__doc__, {}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried
    assert not failed


def test_the_example_hits_hold_their_amplitude(capsys):
    hits = ROOT / "config/examples/hits.csv"
    (found,) = json.loads(
        cli(capsys, "fuse", hits, "--model", "decay", "--twirled", "--format", "json").out
    )
    assert found["low"] < 0.3 < found["high"] < found["low"] + 0.02


def test_the_drawn_rule_graph_is_the_real_one(tmp_path):
    dot = qfusion(tmp_path, "run", "--rulegraph", *SMOKE)
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    real = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot)}
    (drawing,) = (block for block in blocks("mermaid") if "amplitude_execute" in block)
    chains = [line.split("-->") for line in drawing.splitlines()]
    drawn = {
        (a.strip(), b.strip())
        for chain in chains
        for left, right in pairwise(chain)
        for a, b in product(left.split("&"), right.split("&"))
    }
    assert drawn
    assert drawn - real == set()


def test_the_generated_pages_are_current():
    for path, text in reference_docs.pages().items():
        assert path.read_text(encoding="utf-8") == text, "run tools/reference_docs.py"
        assert "-->\n<!-- end -->" not in text, f"{path} has an empty table"


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page}: {target}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8"))
                slugs = [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
                assert anchor in slugs, f"{page}: {target}#{anchor}"
