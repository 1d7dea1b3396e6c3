"""Tables and figures are set as a journal wants them."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure as Canvas

from epiref.report.document import Code, Figure, Heading, Paragraph, Table
from epiref.report.drawing import canvas, coastlines
from epiref.report.formats import latex, markdown, page
from epiref.report.formats.typesetting import typeset
from epiref.report.location.figures import spaced_apart

ERRORS = Table(
    ["Method", "Bias, m"],
    [("a-1", "-12.5"), ("b", "0.125"), ("c", "1,200†"), ("d", "–")],
    "lr",
    "errors",
    "From -20° to 45°.",
)


def test_a_latex_table_has_a_caption_units_and_aligned_digits():
    lines = latex.table(ERRORS).replace(r" \tabularnewline", "").splitlines()
    assert r"\caption{From $-$20$^\circ$ to 45$^\circ$.}\label{tab:errors}" in lines
    assert lines[lines.index(r"\toprule") + 1 : lines.index(r"\bottomrule")] == [
        "Method & Bias",
        " & (m)",
        r"\midrule",
        r"a-{}1 & $-$12.5\phantom{00}",
        "b & 0.125",
        r"c & 1,200\rlap{$^\dagger$}\phantom{.000}",
        "d & --",
    ]


def test_a_page_has_true_minus_signs_except_in_commands():
    html = page.render([Heading(1, "Title"), ERRORS, Code("epiref distance -9 0 9 0")], {})
    assert '−12<span class="tail" style="width:4ch">.5</span>' in html
    assert "From −20° to 45°." in html
    assert "epiref distance -9 0 9 0" in html
    assert "| -12.5 |" in markdown.render([ERRORS])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-90 to -70", "−90 to −70"),
        ("+2.5e-05°", "+2.5×10⁻⁵°"),
        ("2022-01-04, us7e-12, hsu-500km", "2022-01-04, us7e-12, hsu-500km"),
        ("try --mean-lat -40:-20", "try --mean-lat -40:-20"),
    ],
)
def test_only_numbers_are_typeset(text, expected):
    assert typeset(text) == expected


def test_a_section_goes_with_its_only_figure():
    blocks = [Heading(1, "A"), Heading(2, "Chart"), Figure("x", "X."), Heading(2, "B")]
    blocks += [Heading(3, "C"), Paragraph("Text."), Heading(2, "Last")]
    assert re.findall(r"section\*?\{(\w+)", latex.render(blocks)) == ["A", "B", "C"]
    illustrated = latex.render(blocks, ["x"])
    assert r"\section{Chart}" in illustrated
    assert re.search(r"\\includegraphics\[.*\]\{figures/x\.pdf\}", illustrated)


def test_a_pdf_embeds_truetype_and_fits_a_column():
    drawing = canvas.Drawing(lambda figure: figure.text(0, 0, "−1°"), (canvas.COLUMN_INCHES, 1))
    pdf = canvas.render(drawing, "pdf")
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) <= 84 / 25.4 * 72


@pytest.mark.parametrize(
    ("cape", "inland"),
    [((18.47, -34.36), (22, -30)), ((183.5, -43.8), (180, -40)), ((180, 68.98), (180, 67.3))],
    ids=["Cape of Good Hope", "Chatham Island, past 180", "Chukotka, cut at 180"],
)
def test_coastlines_pass_known_places_and_leave_the_limits(cape, inland):
    axes = Canvas().subplots()
    axes.scatter([cape[0] - 8, cape[0] + 8], [cape[1] - 8, cape[1] + 8])
    limits = axes.dataLim.bounds
    coastlines.draw(axes, 1.0)
    points = axes.lines[0].get_xydata()
    middles = (points[1:] + points[:-1]) / 2
    assert np.nanmin(np.hypot(*(points - cape).T)) < 0.2
    assert np.nanmin(np.hypot(*(middles - inland).T)) > 0.8
    assert axes.dataLim.bounds == limits


def test_a_crowd_gets_one_arrow_and_a_lone_event_keeps_its_own():
    x = np.array([0, 0.1, 0.9, 5, 1.1, 5.2])
    assert spaced_apart(x, np.zeros(6), 1).tolist() == [0, 3, 4]
