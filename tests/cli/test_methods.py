"""`epiref methods NAME`, and the refusals of `--code`."""

import csv
import re

import pytest

import epiref
from epiref.plugins import registry


@pytest.fixture
def register(monkeypatch):
    """The `epiref.method` decorator, with a registry that forgets the method after the test."""
    registry.built_in()
    monkeypatch.setattr(registry._REGISTRY, "methods", dict(registry._REGISTRY.methods))
    return epiref.method


def test_the_range_of_use_of_a_sphere_is_set_by_the_meridian_at_the_equator(run):
    described = run("methods", "haversine", "--format", "json").json
    share = 6371 / 6335.439 - 1  # WGS84's least radius of curvature
    assert [reach["error_km"] for reach in described["ranges"]] == [0.001, 0.01, 0.1, 1]
    for reach in described["ranges"]:
        assert reach["holds_to_km"] == pytest.approx(reach["error_km"] / share, rel=0.02)
    assert (described["ellipsoid"], len(described["languages"])) == ("wgs84", 6)


def test_a_description_has_the_equations_notes_claims_and_ellipsoid(run):
    result = run("methods", "hsu")
    assert result.status == 0
    for phrase in ("(A Δλ)²", "28°37′", "hsu-500km", "geodesic on hayford", "100 m on the whole"):
        assert phrase in result.words
    assert "--code" not in result.out
    assert max(map(len, result.out.splitlines())) <= 100


@pytest.mark.sweep
def test_a_flat_earth_has_a_range_away_from_the_poles_and_its_code_is_offered(run):
    text = run("methods", "hubeny", "--format", "markdown").words
    assert "| Kept within 70° of the equator | Kept at any latitude |" in text
    # A grid of lines of 50 km that end at 70° finds 1.09 m, and the error goes as the cube.
    kept_km = float(re.search(r"\| 1 m \| up to ([\d.]+) km", text)[1])
    assert kept_km == pytest.approx(50 / 1.09 ** (1 / 3), rel=0.03)
    assert "epiref methods hubeny --code LANGUAGE" in text


@pytest.mark.sweep
def test_a_plugin_is_measured_on_its_own_ellipsoid(run, register):
    regional = epiref.Domain(max_distance_km=900)

    @register(name="long", ellipsoid="bessel", domain=regional, call="arrays")
    def long(lat1, lon1, lat2, lon2):
        return 1.0002 * epiref.distance(lat1, lon1, lat2, lon2, ellipsoid="bessel")

    rows = list(csv.DictReader(run("methods", "long", "--format", "csv").out.splitlines()))
    assert [float(row["holds_to_km"]) for row in rows[:3]] == pytest.approx([5, 50, 500], rel=0.02)
    assert (rows[3]["holds_to_km"], rows[3]["ellipsoid"]) == ("", "bessel")


def test_a_plugin_that_cannot_run_is_still_described(run, register):
    @register(name="unfinished", source="A draft")
    def unfinished(lat1, lon1, lat2, lon2):
        raise NotImplementedError

    result = run("methods", "unfinished", "--format", "latex")
    assert result.status == 0
    assert "A draft" in result.words
    assert "could not be measured" in result.words
    assert "NotImplementedError" in result.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("andoyr", "did you mean 'andoyer'"),
        ("vincenty --code c", "choose from haversine, hubeny, andoyer, karney"),
        ("andoyer --code cobol", "choose from python, fortran, c, matlab, r, julia"),
        ("--code python", "needs a method"),
        ("andoyer --code c --format json", "only source"),
    ],
)
def test_bad_input(run, words, cause):
    assert run("methods", *words.split()).refused(cause)


def test_a_language_may_have_capitals(run):
    assert "epicentral_km <- function" in run("methods", "hubeny", "--code", "R").out
