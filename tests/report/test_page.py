"""What the page and its figures show."""

import csv
import re
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT
from matplotlib.figure import Figure

import epiref
from epiref.plugins.quantities import CENTRAL_ANGLE
from epiref.report import comparisons, detail
from epiref.report.document import Table
from epiref.report.drawing import bounds, canvas, finding, methods
from epiref.report.formats.records import finding_rows, to_csv

DEGREE_KM = 111.195


@pytest.fixture
def haversine(once):
    return once("haversine's page", lambda: epiref.audit("haversine", "1 km", effort="light"))


def texts(svg):
    return re.findall(r"<text[^>]*>([^<]*)</text>", svg.decode())


def test_a_bar_changes_shade_where_the_error_passes_a_level(haversine):
    """Along the meridian at the equator, a sphere of 6,371 km is 0.561% too long."""
    figure = Figure()
    methods._draw_chart([haversine], figure)
    starts_km = [bar.get_x() for bar in figure.axes[0].patches]
    assert starts_km[1:] == pytest.approx(np.array([0.01, 0.1, 1, 10]) / 0.00561, rel=0.1)
    key = [text.get_text() for text in figure.legends[0].texts]
    shades = dict(zip(key, figure.legends[0].get_patches(), strict=True))
    bars = [bar.get_facecolor() for bar in figure.axes[0].patches]
    assert bars[0] == shades["under 10 m"].get_facecolor()
    assert bars[-1] == shades["over 10 km"].get_facecolor()


@pytest.mark.sweep
def test_a_claim_goes_by_its_statement(run):
    run("audit", "richter", "--samples", 500, "--out", "out")
    page = Path("out/report.html").read_text("utf-8")
    assert "<h3>Hsu&#39;s 0.1 km within 500 km, with his formula in place of his tables" in page
    assert 'id="hsu-formula-500km"' in page
    drawn = " ".join(texts(Path("out/figures/bounds.svg").read_bytes()))
    assert "without his corrections" in drawn
    labels = re.findall("<(?:h[1-4]|td|figcaption)[^>]*>([^<]*)", page)
    assert [text for text in (*labels, drawn) if "-500km" in text] == []
    assert "hsu-formula-500km" in Path("out/tables/findings.csv").read_text("utf-8")


def test_figures_show_the_errors_of_an_angle_as_angles(haversine):
    angular = replace(haversine, angular=True)
    drawn = [finding.drawing(angular, kind) for kind in ("distance", "map", "budget")]
    for drawing in (*drawn, bounds.drawing([angular]), methods.drawing([angular])):
        svg = canvas.render(drawing, "svg")
        assert any(re.search(r"\d°", text) for text in texts(svg))
        assert not any(re.search(r"\d [km]?m\b", text) for text in texts(svg))


def test_tables_show_the_errors_of_an_angle_as_angles(haversine):
    def worst_errors(*findings):
        blocks = comparisons.statistics_section(findings, verdicts=True)
        table = next(block for block in blocks if isinstance(block, Table))
        return table.headers[3], [row[3] for row in table.rows]

    angular, km = replace(haversine, angular=True), haversine.worst.error_km
    assert worst_errors(angular) == ("Worst error, °", [f"{km / DEGREE_KM:+.4g}"])
    assert worst_errors(angular, haversine)[1] == [f"{km / DEGREE_KM:+.4g}°", f"{km:+.4g} km"]
    assert detail.budget_table(angular.budget, CENTRAL_ANGLE).headers[2] == "Largest, °"


def test_a_destinations_errors_have_no_sign(haversine):
    missed = replace(haversine, quantity="destination", bias_km=3.0)
    *_, words, table = comparisons.statistics_section([missed], verdicts=False)
    assert words.text.startswith("Error is the distance from the true point.")
    assert (table.headers[2], table.rows[0][2]) == ("Mean, km", "3")


def test_csv_lists_the_kinds_of_cause(haversine):
    causes = [{"kind": "sphere"}, {"kind": "single-precision"}]
    rows = finding_rows([asdict(haversine) | {"causes": each} for each in (causes, [])])
    read = csv.DictReader(to_csv(rows).splitlines())
    assert [row["cause_kinds"] for row in read] == ["sphere single-precision", ""]


def test_a_relocations_page_opens_with_its_map(run):
    files = (ROOT / f"examples/coast_{name}.csv" for name in ("events", "stations"))
    run("relocate", *files, "--method", "haversine", "--out", "out")
    assert re.search(r"</h1>\s*<figure>", Path("out/report.html").read_text("utf-8"))
    assert (
        "(figures/haversine-map.svg)"
        in Path("out/report.md").read_text(encoding="utf-8").splitlines()[2]
    )
