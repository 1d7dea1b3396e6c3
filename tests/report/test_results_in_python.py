"""What `audit`, `network` and `compare` return: how it prints, tabulates, plots and saves."""

import csv
import io
import pickle
import sys
from dataclasses import replace

import pytest
from conftest import ROOT
from matplotlib import pyplot

import epiref

EXAMPLES = ROOT / "examples"
FILES = (EXAMPLES / "events.csv", EXAMPLES / "stations.txt")
LOCAL = {"domain": epiref.Domain(max_distance_km=200), "samples": 300, "effort": "light"}


@pytest.fixture(scope="module")
def finding():
    return epiref.audit("haversine", "50m", **LOCAL)


@pytest.fixture(scope="module")
def network():
    return epiref.network(*FILES, ["jma", "hubeny"], "50m")


def test_a_result_prints_as_the_command_does(run, network):
    printed = run.short(
        "network", *FILES, "--method", "jma", "--method", "hubeny", "--max-error", "50m"
    )
    assert str(network).split("\n\n")[:-1] == printed.out.split("\n\n")[:-1]
    assert "save() adds" in str(network)


def test_a_frame_has_the_rows_of_the_csv(run, network):
    flags = ("--method", "jma", "--method", "hubeny", "--max-error", "50m", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(run("network", *FILES, *flags).out)))
    frame = network.to_frame()
    assert list(frame.columns) == list(rows[0])
    assert list(frame["worst_error_km"]) == [float(row["worst_error_km"]) for row in rows]


def test_without_pandas_the_message_says_how_to_get_it(finding, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(epiref.EpirefError, match="pip install pandas"):
        finding.to_frame()


def test_a_notebook_is_shown_a_table_and_no_markup_of_the_users(tmp_path):
    events = tmp_path / "<i>.csv"
    events.write_text(FILES[0].read_text(encoding="utf-8"), encoding="utf-8")
    html = epiref.network(events, FILES[1], "jma")._repr_html_()
    assert "<table>" in html
    assert "&lt;i&gt;.csv" in html


def test_a_result_is_still_a_finding(finding):
    assert isinstance(finding, epiref.Finding)
    assert pickle.loads(pickle.dumps(finding)) == finding
    assert str(pickle.loads(pickle.dumps(finding))).startswith("refuted")
    assert replace(finding, method="other").method == "other"


def test_a_plot_reaches_the_worst_error(finding):
    figure = finding.plot()
    highest_km = max(
        max(line.get_ydata()) for line in figure.axes[0].lines if len(line.get_ydata())
    )
    pyplot.close(figure)
    assert highest_km == pytest.approx(abs(finding.worst.error_km), rel=0.01)


@pytest.mark.sweep
def test_saving_spares_a_file_of_the_users(finding, tmp_path):
    (tmp_path / "report.tex").write_text("My paper", encoding="utf-8")
    with pytest.raises(epiref.EpirefError, match=r"report\.tex"):
        finding.save(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["report.tex"]


@pytest.mark.sweep
def test_a_saved_report_is_a_baseline_unless_its_function_is_in_no_file(run, finding, tmp_path):
    assert (
        finding.save(tmp_path / "named").read_text(encoding="utf-8").startswith("<!doctype html>")
    )
    assert run("check", "named/report.json").status == 0

    def haversine(lat1, lon1, lat2, lon2):
        return epiref.distance(lat1, lon1, lat2, lon2, method="sphere")

    epiref.network(*FILES, haversine).save(tmp_path / "local")
    assert run("check", "local/report.json").refused("in no file")


@pytest.mark.sweep
def test_the_example_notebook_runs():
    import nbclient
    import nbformat

    notebook = nbformat.read(EXAMPLES / "choosing_a_formula.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=EXAMPLES)
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    assert sum("<table" in data.get("text/html", "") for data in shown) == 4
    assert sum("image/png" in data for data in shown) == 1
