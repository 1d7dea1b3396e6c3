"""What `relocate` takes and gives: inputs, defaults, formats and refusals."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT
from networks import COAST, FAN, around, geodesic

from epiref import relocate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_a_catalogue_without_depths_needs_one(run, write):
    files = write("e.csv", [(35, 135)]), write("s.csv", around(FAN))
    asked = ("relocate", *files, "--method", "haversine", "--model", "6/3.5", "--fix-depth")
    assert run(*asked).refused("no depths", "--depth")
    words = run(*asked, "--depth", 10).words
    assert words.startswith("haversine moves epicentres by 237 m (median)")
    assert "put at 10 km: 1." in words


def test_every_built_in_method_is_the_default(run):
    results = run("relocate", *COAST, "--format", "json").json["results"]
    by_name = {result["method"]: result for result in results}
    assert by_name.pop("hsu")["outside_domain"] == by_name.pop("hsu-nearest")["events"] == 40
    assert len(by_name) > 15
    assert {name: result["located"] for name, result in by_name.items()} == dict.fromkeys(
        by_name, 40
    )


@pytest.mark.sweep
def test_formats_and_the_folder(run):
    asked = ("relocate", *COAST, "--method", "haversine", "--method", "karney", "--method", "hsu")
    data = run(*asked, "--format", "json", "--out", "out").json
    assert json.loads(Path("out/report.json").read_text(encoding="utf-8")) == data
    rows = list(csv.DictReader(run(*asked, "--format", "csv").out.splitlines()))
    assert float(rows[0]["p_error_s_p95"]) == data["results"][0]["p_error_s"]["p95"]
    assert "| haversine | Epicentre |" in run(*asked, "--format", "markdown").out
    paragraphs = Path("out/report.tex").read_text(encoding="utf-8").split("\n\n")
    without_figures = [text for text in paragraphs if "includegraphics" not in text]
    assert run(*asked, "--format", "latex").out == "\n\n".join(without_figures)
    names = {
        f"{name}-{kind}.{suffix}"
        for name in ("haversine", "karney")
        for kind in ("map", "gap")
        for suffix in ("svg", "pdf")
    }
    assert {path.name for path in Path("out/figures").iterdir()} == names
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 4
    assert "hsu gives no result: of 40 events, none was located." in page
    assert len(Path("out/tables/events.csv").read_text(encoding="utf-8").splitlines()) == 1 + 3 * 40


@pytest.mark.sweep
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(run):
    Path("a.tex").write_text(run("relocate", *COAST, "--format", "latex").out, encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--nearest 2", "from 3"),
        ("--nearest 3 --phases P", "from 4"),
        ("--phases Pn", "P, S or P,S"),
        ("--pick-error 0", "pick error"),
        ("--pick-error 1/2/3", "pick error"),
        ("--pick-error fast", "pick error"),
        ("--depth -1", "depth in km -1"),
        ("--depth nan", "NaN"),
        ("--datum-change --method haversine", "no other method"),
        ("--grid gsi", "--datum-change"),
        ("--assumed-stations others.csv", "matched by name"),
        ("--assumed-stations others.csv --events-out others.csv", "is an input"),
        ("--method nothing --events-out new.csv", "unknown method"),
    ],
)
def test_bad_input(run, write, flags, cause):
    before = write("others.csv", around(FAN)).read_text(encoding="utf-8")
    assert run("relocate", *COAST, *flags.split()).refused(cause)
    assert {path.name: path.read_text(encoding="utf-8") for path in Path().iterdir()} == {
        "others.csv": before
    }


def test_the_datum_change_is_for_japan(run, write):
    files = write("e.csv", [(43, 13, 10)]), write("s.csv", around(FAN, (43, 13)))
    assert run("relocate", *files, "--datum-change").refused("Japan")


def test_events_may_be_a_table_of_columns():
    events = {"latitude": [24.1, 23.15], "longitude": [121.8, 120.5], "depth": [10, 20]}
    report = relocate(events, ROOT / "examples/stations.txt", "haversine", model="6/3.5")
    assert (report.results[0].events, [read.count for read in report.files]) == (2, [2, 4])


def test_csv_tells_of_skipped_rows_on_standard_error(run):
    Path("events.csv").write_text(
        "id,lat,lon,depth\na,38,142,9\nb,38,142,20\nc,380,142,9\n", encoding="utf-8"
    )
    asked = ("relocate", "events.csv", COAST[1], "--method", "jma", "--skip-bad-rows")
    assert "rows skipped: 1, the first at events.csv, line 4" in run(*asked, "--format", "csv").err


@pytest.mark.parametrize("files", [("-", "-"), (COAST[0], "-", "--assumed-stations", "-")])
def test_standard_input_stands_for_one_file(run, files):
    result = run("relocate", *files)
    assert (result.status, "can stand for only one file" in result.err) == (2, True)


def test_code_in_another_unit_is_told_which_flag_it_needs():
    with pytest.warns(UserWarning, match="try --unit m"):
        relocate(*COAST, lambda *pair: 1000 * geodesic(*pair), jobs=1)


def test_check_says_that_a_relocation_is_no_baseline(run):
    Path("r.json").write_text(
        run("relocate", *COAST, "--method", "jma", "--format", "json").out, encoding="utf-8"
    )
    assert run("check", "r.json").refused("`audit`, `network` or `compare`")
