"""The docs' examples run, and print what they show. In a transcript, ... stands for any lines."""

import doctest
import importlib
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from conftest import ROOT

import epiref
from epiref.papers.casefile import read_cases
from epiref.papers.cases import run_cases

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = re.compile(r"audit|compare|given|methods [a-z]|assert_accuracy|identify|relocate")


def marks(page, number, example):
    """An example that searches or fits is left to the sweep, but for the README's first."""
    is_first = page.stem == "README" and number == 0
    return [pytest.mark.sweep] if SLOW.search(example) and not is_first else []


def examples(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
    if page.stem == "libraries":  # each of its commands stands alone
        return [f"$ {step}" for text in found for step in text.split("$ ")[1:]]
    return found


def blocks(language):
    return [
        pytest.param(text, id=f"{page.stem}-{number}", marks=marks(page, number, text))
        for page in PAGES
        for number, text in enumerate(examples(page, language))
    ]


@pytest.fixture
def shell(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }

    def command(line):
        return subprocess.run(
            line, shell=True, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
        )

    return command


def shows(output, shown, rel=0.02):
    """The same words, and figures that are close: a search ends differently on each platform."""
    pieces = re.split(r"(\.\.\.|\s+|\d[\d,]*\.\d+|\d+,\d+)", shown.strip())
    pattern, figures = "", []
    for piece in filter(None, pieces):
        if re.fullmatch(r"\d[\d,.]*\d", piece) and not piece.isdecimal():
            pattern += rf"({piece[0]}[\d,]*(?:\.\d+)?)"
            figures.append(float(piece.replace(",", "")))
        elif piece == "...":
            pattern += ".*?"
        else:
            pattern += r"\s*" if piece.isspace() else re.escape(piece)
    match = re.fullmatch(pattern, output.strip(), re.S)
    return match and [float(x.replace(",", "")) for x in match.groups()] == pytest.approx(
        figures, rel=rel
    )


@pytest.mark.parametrize("transcript", blocks("console"))
def test_example_commands(shell, transcript):
    if re.search(r"\.f(90)?\b", transcript) and not shutil.which("gfortran"):
        pytest.skip("gfortran is not installed")
    for tool in ("cc", "GeodSolve", "geod"):
        if re.search(f'[$] {tool} |"{tool} ', transcript) and not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    if os.name != "posix" and re.search(r"[$] (?!epiref )", transcript):
        pytest.skip("the example is for sh")
    for step in transcript.split("$ ")[1:]:
        command, _, shown = step.partition("\n")
        done = shell(command)
        is_refuted = done.stdout.startswith("refuted") and "Passed" not in done.stdout
        assert done.returncode == int(is_refuted or "Failed" in done.stdout), done.stderr
        # Past its first digit, the worst error of single precision depends on the maths library.
        rel = 0.2 if "delaz.f" in command else 0.02
        assert shows(done.stdout, shown, rel), done.stdout


@pytest.mark.parametrize("code", blocks("python"))
def test_example_programs(shell, tmp_path, code):
    (tmp_path / "test_example.py").write_text(code, encoding="utf-8")
    done = shell("pytest test_example.py" if "def test_" in code else "python test_example.py")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("shown", blocks("text"))
def test_example_audit_in_the_readme(bare_audit, shown):
    assert shows(bare_audit["text"], shown + "...")


@pytest.mark.sweep
@pytest.mark.parametrize("workflow", blocks("yaml"))
def test_the_workflow_runs_in_a_repository_of_loose_files(shell, tmp_path, workflow):
    (tmp_path / "requirements-dev.txt").write_text("numpy\n", encoding="utf-8")
    shell("epiref audit examples/mycode.py:distance --samples 500 --format json > base.json")
    for step in re.findall(r"- run: (.*)", workflow):
        assert shell(step).returncode == 0, step


def test_the_case_file_in_the_docs(tmp_path):
    (text,) = (block.values[0] for block in blocks("toml") if "[[case]]" in block.values[0])
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    assert [result.passed for result in run_cases(read_cases([tmp_path]))] == [True]


@pytest.mark.parametrize("page", [*PAGES, ROOT / "reports/report.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_sections_find_their_headings(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]


@pytest.mark.parametrize(
    "name", ["_api.distance", "earth.angles", "earth.lengths", "plugins.bounds"]
)
def test_docstrings(name):
    failed, tried = doctest.testmod(importlib.import_module(f"epiref.{name}"))
    assert (failed, tried > 0) == (0, True)


def test_versions_are_in_step():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = [re.sub(r"\[.*\]", "", line).replace(">=", "==") for line in project["dependencies"]]
    oldest = (ROOT / "tests/oldest.txt").read_text(encoding="utf-8").splitlines()[1:]
    assert [re.sub(r"(\.0)+$", "", x) for x in oldest] == [
        re.sub(r"(\.0)+$", "", x) for x in declared
    ]
    assert f"version: {epiref.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
