"""No output replaces an input, or a file that epiref did not write."""

import io
import os
import shlex
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from epiref.report import document
from epiref.report.drawing.canvas import Drawing
from epiref.report.folder import illustrated_files
from epiref.running.workers import Workers

TO_JGD = ("--from", "tokyo", "--to", "jgd2000")


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refused_and_untouched(run, *arguments, cause="never overwritten"):
    before = snapshot()
    return run(*arguments).refused(cause) and snapshot() == before


@pytest.fixture
def sites(write):
    events = write("e.csv", [(35.2, 135.3, 10)])
    return events, write("s.csv", [(35, 135), (35.5, 135), (35, 135.6), (35.5, 135.6)])


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("audit", "report.md"),
        ("audit", "report.schema.json"),
        ("audit", "tables/budget.csv"),
        ("audit", "figures/missing-py-f-map.svg"),
        ("network", "report.html"),
        ("network", "tables/worst-pairs.tex"),
        ("relocate", "report.json"),
        ("relocate", "tables/events.csv"),
    ],
)
def test_a_file_of_the_users_is_noticed_before_any_code_is_loaded(run, sites, command, name):
    Path("thesis", name).parent.mkdir(parents=True)
    Path("thesis", name).write_text("my notes on the epiref report\n", encoding="utf-8")
    asked = ["missing.py:f"] if command == "audit" else [*sites, "--method", "missing.py:f"]
    assert refused_and_untouched(run, command, *asked, "--out", "thesis", cause=str(Path(name)))


@pytest.mark.sweep
def test_a_report_replaces_an_earlier_one_but_no_figure_of_the_users(run, write):
    Path("out/tables").mkdir(parents=True)
    Path("out/tables/events.csv").write_text("mine", encoding="utf-8")
    sites = write("e.csv", [(10, 20)]), write("s.csv", [(11, 21)])
    asked = ("network", *sites, "--method", "karney", "--out", "out", "--pairs-out", "p.csv")
    asked += ("--figures", "png", "--figures", "pdf")
    assert [run(*asked).status, run(*asked, "--max-error", "1m").status] == [0, 0]
    assert "confirmed" in Path("out/report.md").read_text("utf-8")
    assert Path("out/tables/events.csv").read_text(encoding="utf-8") == "mine"
    for suffix in ("svg", "png", "pdf"):
        path, mine = Path(f"out/figures/karney-map.{suffix}"), io.BytesIO()
        ours = path.read_bytes()
        Figure().savefig(mine, format=suffix)
        path.write_bytes(mine.getvalue())
        assert refused_and_untouched(run, *asked, cause=path.name)
        path.write_bytes(ours)


def test_each_kind_of_figure_is_written():
    blocks = [document.Heading(1, "Title"), document.Figure("map", "A map.")]
    drawing = Drawing(lambda figure: None, (1, 1))
    written = illustrated_files(blocks, lambda name: drawing, ["svg", "png", "pdf"], Workers())
    assert written["figures/map.png"].startswith(b"\x89PNG")
    assert written["figures/map.pdf"].startswith(b"%PDF")


@pytest.mark.parametrize(
    "code",
    [
        ("--method", "geo.py:f"),
        ("--method", "other.f:f", "--link", "geo.py"),
        ("--command", shlex.join([sys.executable, "geo.py"])),
    ],
)
@pytest.mark.parametrize("output", [("network", "--pairs-out"), ("relocate", "--events-out")])
def test_the_code_is_an_input_under_any_name(run, sites, code, output):
    Path("geo.py").touch()
    os.link("geo.py", "alias.csv")
    command, flag = output
    assert refused_and_untouched(run, command, *sites, *code, flag, "alias.csv", cause="an input")


def test_a_table_replaces_only_an_earlier_table(run, sites):
    relocate = ("relocate", *sites, "--method", "karney", "--model", "6/3.5", "--events-out")
    Path("t.csv").write_text("event,station,residual\n", encoding="utf-8")
    assert refused_and_untouched(run, *relocate, "t.csv")
    assert refused_and_untouched(run, "network", *sites, "--pairs-out", "t.csv")
    assert [run(*relocate, "moved.csv").status for _ in range(2)] == [0, 0]
    assert refused_and_untouched(run, "network", "moved.csv", sites[1], "--pairs-out", "moved.csv")


def test_two_outputs_cannot_share_a_file(run, sites):
    both = ("--out", "out", "--pairs-out", "out/tables/findings.csv")
    assert refused_and_untouched(run, "network", *sites, *both, cause="also written by --out")


def test_a_conversion_can_be_repeated_but_replaces_nothing_else(run, write):
    write("old.csv", [(36.10001, 138.20001)])
    assert [run("convert", "old.csv", *TO_JGD, "-o", "new.csv").status for _ in range(2)] == [0, 0]
    back = ("convert", "new.csv", "--from", "jgd2000", "--to", "tokyo")
    assert refused_and_untouched(run, *back, "-o", "old.csv")
    with open("new.csv", "a", encoding="utf-8") as file:
        file.write("added,36.5,138.5\n")
    assert refused_and_untouched(run, "convert", "old.csv", *TO_JGD, "-o", "new.csv")


def test_a_table_of_times_is_known_by_its_checksum(run):
    Path("published").write_text("P    0.000 S    0.000   0      0\n", encoding="utf-8")
    assert refused_and_untouched(run, "traveltimes", "--model", "5/3", "--out", "published")
    try:
        os.setxattr("published", "user.test", b"1")
    except (AttributeError, OSError):
        pytest.skip("no extended attributes here")
    for model in ("5/3", "4/2"):
        assert run("traveltimes", "--model", model, "--out", "ours").status == 0
    assert Path("ours").read_text(encoding="utf-8").splitlines()[1].split() == [
        "P",
        "0.500",
        "S",
        "1.000",
        "0",
        "2",
    ]
