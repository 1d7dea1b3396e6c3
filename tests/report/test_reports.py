"""Reports."""

import csv
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import jsonschema
import pytest
import schema
from conftest import ROOT

import epiref
from epiref.verdicts.report_data import schema_text

HOSTILE = "=<b>a|b_c%d&#{}$\\~^[`*é地"
SMALL = ("--samples", 2000, "--distance", 300)


def files(folder):
    return {
        str(p.relative_to(folder)): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()
    }


def restore(contents):
    for name, data in contents.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(data)


@pytest.fixture
def hostile(run, once):
    """A network report in which a station and an event have every dangerous character."""
    Path("e.csv").write_text(f"id,lat,lon\n{HOSTILE},35,139\n", encoding="utf-8")
    Path("s.csv").write_text(f"station,lat,lon\n{HOSTILE},36,140\n", encoding="utf-8")

    def written():
        flags = ("--method", "jma", "--out", "out", "--pairs-out", "p.csv")
        assert run("network", "e.csv", "s.csv", *flags).status == 0
        return files(".")

    restore(once("hostile", written))
    return {name: data.decode() for name, data in files("out").items() if name[-4:] != ".pdf"}


def test_the_shipped_schema_describes_the_classes():
    assert json.loads(schema_text()) == schema.schema()
    jsonschema.Draft202012Validator.check_schema(schema.schema())


@pytest.mark.sweep
def test_the_same_seed_gives_the_same_bytes_for_any_jobs(run):
    first = run(
        "audit", "jma", *SMALL, "--out", "a", "--jobs", 1, "--figures", "pdf", "--format", "json"
    )
    run("audit", "jma", *SMALL, "--out", "b", "--jobs", 3, "--figures", "pdf")
    assert files("a") == files("b")
    assert {"report.md", "report.html", "tables/budget.csv", "figures/jma-map.pdf"} < set(
        files("a")
    )
    assert first.out.encode() == files("a")["report.json"]
    jsonschema.validate(first.json, json.loads(schema_text()))


@pytest.mark.sweep
def test_names_stay_text(hostile):
    assert "=&lt;b&gt;a|b_c" in hostile["report.html"]
    assert r"=&lt;b&gt;a\|b\_c" in hostile["report.md"]
    assert r"=$<$b$>$a$|$b\_c\%d" in hostile["report.tex"]
    assert "<b>" not in hostile["report.html"] + hostile["report.md"]
    (finding,) = csv.DictReader(hostile["tables/findings.csv"].splitlines())
    (pair,) = csv.DictReader(Path("p.csv").read_text(encoding="utf-8").splitlines())
    assert finding["worst_station"] == pair["event"] == "'" + HOSTILE
    assert float(finding["worst_error_km"]) == pytest.approx(float(pair["error_km"]), abs=1e-9)
    assert json.loads(hostile["report.json"])["findings"][0]["worst"]["event"] == HOSTILE


def test_the_page_needs_nothing_else(hostile):
    links = re.findall(r'(?:src|href)="(.{5})', hostile["report.html"])
    assert links.count("data:") == 4
    assert all(link == "data:" or link[0] == "#" for link in links)
    assert "<script" not in hostile["report.html"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(run, hostile):
    Path("methods.tex").write_text(run("methods", "--format", "latex").out, encoding="utf-8")
    Path("tables.tex").write_text(run("tables", "--format", "latex").out, encoding="utf-8")
    inputs = "".join(rf"\input{{out/{name}}}" for name in hostile if re.match("tables/.*tex", name))
    inputs += r"\begin{table}\caption{Mine}\input{out/tables/verdicts.tex}\end{table}"
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}\end{{document}}",
        encoding="utf-8",
    )
    for name in ("out/report.tex", "methods.tex", "tables.tex", "paper.tex"):
        done = subprocess.run(["pdflatex", "-interaction=batchmode", "-halt-on-error", name])
        assert done.returncode == 0, name


@pytest.mark.sweep
@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_earlier_report_whole(run, once, monkeypatch, error):
    def written():
        run("audit", "masui-bessel", "--out", "out")
        return files(".")

    restore(once("an earlier report", written))
    before, true, calls = files("out"), os.replace, []

    def failing(source, target):
        calls.append(target)
        if len(calls) == 6:
            raise error
        true(source, target)

    monkeypatch.setattr(os, "replace", failing)
    assert run("audit", "masui-bessel", "--seed", 1, "--out", "out").status in (2, 130)
    assert files("out") == before


def test_an_unwritable_folder_is_refused(run):
    Path("file").write_text("mine", encoding="utf-8")
    assert run("audit", "--out", "file").refused("cannot write to file")
    assert run("audit", "--out", "file/below").refused("cannot write")


def test_check_reruns_a_network(run, hostile):
    assert run("check", "out").status == 0
    Path("s.csv").write_text("station,lat,lon\nA,37,140\n", encoding="utf-8")
    assert run("check", "out").status == 1


def test_our_own_report_is_current(bare_audit):
    """Another processor may round otherwise, but it must find the same pairs and answers."""
    status, out = bare_audit["check"]
    assert (status, "has other pairs" in " ".join(out.split())) == (0, False), out
    stored = json.loads((ROOT / "reports/report.json").read_bytes())
    assert stored["provenance"]["epiref"] == epiref.__version__


@pytest.mark.sweep
def test_a_report_names_no_folder_of_the_machine_that_made_it(run):
    asked = ("audit", "kawabata-solved", "--samples", 2000, "--prove", "--format", "json")
    for text in (run(*asked).out, (ROOT / "reports/report.json").read_text("utf-8")):
        assert re.findall(r"\((\S+\.py), line", text) == ["epiref/methods/kawabata.py"]


def test_the_rounding_table_and_the_datum_budget():
    report = json.loads((ROOT / "reports/report.json").read_bytes())
    metre = report["rounding"][0]
    # An arccosine of 1 − ε is √(2ε): kilometres in single precision.
    assert metre["arccos_single_km"] > 1 > 0.005 > metre["chord_single_km"]
    assert metre["arccos_double_km"] > 1e-6 > 1e-11 > metre["chord_double_km"]
    assert 0.4 < report["datum"]["max_km"] < 0.6
