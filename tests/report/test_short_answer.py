"""The short answer: one screen, which hides no failure and no assumption."""

import re
import shutil
from pathlib import Path

import pytest
from conftest import ROOT

import epiref
from epiref.testing import assert_accuracy

EXAMPLES = ROOT / "examples"
NETWORK = ("network", EXAMPLES / "coast_events.csv", EXAMPLES / "coast_stations.csv")
FEW = ("--samples", 300)

CODE = """
from math import acos, asin, atan2, cos, degrees, radians, sin, sqrt

def sphere(lat1, lon1, lat2, lon2):
    a, b, gap = radians(lat1), radians(lat2), radians(lon2 - lon1)
    h = sin((b - a) / 2) ** 2 + cos(a) * cos(b) * sin(gap / 2) ** 2
    return 2 * 6371 * asin(min(1, sqrt(h)))

def metres(a, b, c, d):
    return 1000 * sphere(a, b, c, d)

def lopsided(lat1, lon1, lat2, lon2):
    return sphere(lat1, lon1, lat2, lon2) * (1.001 if lat1 > lat2 else 1)

def fails_in_the_north(lat1, lon1, lat2, lon2):
    if lat1 > 60:
        raise ValueError("too cold")
    return sphere(lat1, lon1, lat2, lon2)

def with_flat_azimuth(lat1, lon1, lat2, lon2):
    azimuth = degrees(atan2((lon2 - lon1 + 180) % 360 - 180, lat2 - lat1)) % 360
    return {"distance": sphere(lat1, lon1, lat2, lon2), "azimuth": azimuth}
"""


@pytest.fixture
def audit(run, tmp_path):
    (tmp_path / "mine.py").write_text(CODE, encoding="utf-8")

    def short(name, flags=""):
        result = run.short("audit", f"mine.py:{name}", *FEW, *flags.split())
        assert len(result.out.splitlines()) <= 25, result.out
        return result

    return short


def test_a_refuted_function_gets_its_cause_a_remedy_a_replacement_and_a_pair(audit, run):
    result = audit("sphere", "--distance 200 --max-error 50m")
    assert (result.status, result.out.split()[0]) == (1, "refuted")
    assert re.search(r"A sphere of 6371 km +1\.12 km +Use a formula for the ellip", result.out)
    offered, replay = re.findall(r"(?m)^    (epiref .*)", result.out)
    assert offered == "epiref methods andoyer --code python"
    assert "def epicentral_km" in run(*offered.split()[1:]).out
    assert abs(run.replay(replay)["error_km"]) > 1.1


def test_an_assumption_from_the_answers_comes_straight_after_the_verdict(audit):
    result = audit("metres", "--distance 200")
    second_paragraph = " ".join(result.out.split("\n\n")[1].split())
    assert second_paragraph.startswith("Assumed from its answers")
    assert "--unit m" in second_paragraph


def test_a_required_property_is_shown_with_its_pair(audit):
    result = audit("lopsided", "--distance 200 --max-error 1% --require symmetric")
    assert (result.status, result.out.split()[0]) == (1, "failed")
    assert "The property symmetric fails: at (" in result.words


@pytest.mark.sweep
def test_the_pair_shown_is_one_that_fails_the_run(audit):
    missing = audit("fails_in_the_north", "--distance 200 --max-error 1%")
    assert re.search(r"For example: at .* too cold", missing.words)
    assert re.search(r"no answer .* A sphere of 6371 km \S+ km No need", missing.words)
    turned = audit("with_flat_azimuth", "--distance 200 --max-error 1% --max-azimuth-error 1")
    assert turned.out.split()[:3] == ["refuted", "the", "azimuth"]
    assert re.search(r"Its azimuth: at .* an error of \S+°", turned.words)


@pytest.mark.sweep
@pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is not installed")
def test_a_routine_is_offered_fortran_and_its_compiler_is_left_to_verbose(run):
    command = ("audit", EXAMPLES / "delaz.f", "--distance", 300, "--max-error", "100m", *FEW)
    short = run.short(*command)
    assert len(short.out.splitlines()) <= 25
    assert "epiref methods andoyer --code fortran" in short.out
    assert "the distance is dist" in short.words
    assert "compiled by" not in short.words
    assert "--verbose adds" in short.words


@pytest.mark.sweep
def test_a_network_lists_every_method_with_the_best_on_wgs84_first(run):
    short = run.short(*NETWORK, "--max-error", "20m")
    findings = run(*NETWORK, "--max-error", "20m", "--format", "json").json["findings"]
    assert len(short.out.splitlines()) <= 45
    assert short.out.split()[0] == "refuted"
    rows = re.findall(r"(?m)^(\S+) +(confirmed|refuted) ", short.out)
    assert dict(rows) == {finding["method"]: finding["verdict"] for finding in findings}
    on_wgs84 = {
        f["method"]: f["on_wgs84"]["max_km"] if f["on_wgs84"] else abs(f["worst"]["error_km"])
        for f in findings
    }
    errors = [on_wgs84[name] for name, _ in rows]
    assert errors == sorted(errors)


@pytest.mark.sweep
def test_a_failure_beside_the_verdict_is_in_the_table(run):
    names = [word for x in ("geocentric", "karney", "jma", "vincenty") for word in ("--method", x)]
    short = run.short(*NETWORK, *names, "--max-error", "1km", "--max-azimuth-error", "0.000001")
    assert (short.status, short.out.split()[0]) == (1, "refuted")
    assert re.search(r"(?m)^jma +confirmed .* azimuth", short.out)


def test_the_bare_audit_fits_a_screen(bare_audit):
    assert len(bare_audit["text"].splitlines()) <= 45
    assert "more methods" in bare_audit["text"]


def test_the_message_in_pytest_is_the_same_short_answer(run):
    options = {"domain": epiref.Domain(max_distance_km=200), "samples": 300, "effort": "light"}
    with pytest.raises(AssertionError) as failure:
        assert_accuracy("haversine", "50m", **options)
    printed = run.short("audit", "haversine", "--distance", 200, "--max-error", "50m", *FEW).out
    assert str(failure.value).split("\n\n")[:-1] == printed.split("\n\n")[:-2]


@pytest.mark.sweep
@pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is not installed")
def test_a_value_that_is_not_set_leads_the_table_of_a_confirmed_routine(run, tmp_path):
    source = """
      subroutine f(lat1, lon1, lat2, lon2, km)
      real(8) :: lat1, lon1, lat2, lon2, km
      if (lat1 == lat2 .and. lon1 == lon2) return
      km = 111.195d0 * hypot(lat2 - lat1, lon2 - lon1)
      end
    """
    (tmp_path / "f.f90").write_text(source, encoding="utf-8")
    result = run.short("audit", "f.f90", "--region", "0/2/0/2", "--max-error", "1%", *FEW)
    assert result.out.split()[0] == "confirmed"
    assert re.search(r"-- A result or a variable is not always set any size Set it", result.words)


@pytest.mark.parametrize(
    ("depths", "note"),
    [((5, "", ""), "2 of 3 events"), ((), "3 of 3 events"), ((5, 6, 7), None)],
)
def test_depths_and_heights_that_stand_in_for_missing_ones_are_told(run, write, depths, note):
    code = "def f(lat1, lon1, lat2, lon2, depth_km, height_km):\n    return depth_km + 40\n"
    Path("deep.py").write_text(code, encoding="utf-8")
    events = write("events.csv", [(35 + n / 9, 135.5, *depths[n : n + 1]) for n in range(3)])
    stations = write("stations.csv", [(35.25, 135.75)])
    text = run.short("network", events, stations, "--method", "deep.py:f").words
    assert re.findall(r"No depth is given for (.*?),", text) == ([note] if note else [])
    assert "No station has a height" in text
