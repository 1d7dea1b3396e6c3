"""Harmless edits and compiler flags pass `epiref check`, and a planted local error fails it.

`pytest tests/verdicts/test_rounding_sweep.py --seeds 20` draws more of each.
"""

import platform
import re
from pathlib import Path

import numpy as np
import pytest
from routines import needs_compilers

pytestmark = [needs_compilers, pytest.mark.sweep]

SAMPLES = 100_000
FLAGS = ["-O0", "-O2", "-O3", "-O3 -ffast-math"]
if platform.machine() == "x86_64" and Path("/proc/cpuinfo").exists():
    FLAGS += ["-O2 -mfma"] if " fma " in Path("/proc/cpuinfo").read_text(encoding="utf-8") else []

# Each step of a routine is a list of ways to write it, which differ only in their rounding.
TO_RADIANS = [
    "p = lat1 * rad; q = lat2 * rad; t = (lon2 - lon1) * rad",
    "p = lat1 * pi / 180; q = lat2 * pi / 180; t = lon2 * pi / 180 - lon1 * pi / 180",
    "p = lat1 / 180 * pi; q = lat2 / 180 * pi; t = (lon2 - lon1) / 180 * pi",
]
TO_ANGLE = {
    "haversine": [
        "x = sin((q - p) / 2)**2 + cos(p) * cos(q) * sin(t / 2)**2; "
        "x = 2 * asin(sqrt(max(zero, min(x, one))))",
        "x = max(zero, min(one, sin(t / 2)**2 * cos(q) * cos(p) + sin((q - p) / 2)**2)); "
        "x = 2 * atan2(sqrt(x), sqrt(1 - x))",
    ],
    "arccosine": [
        "x = acos(max(-one, min(one, sin(p) * sin(q) + cos(p) * cos(q) * cos(t))))",
        "x = acos(max(-one, min(one, cos(t) * cos(q) * cos(p) + sin(q) * sin(p))))",
    ],
}
TO_KM = ["km = 6371 * x", "km = (x / rad) * (6371 * rad)", "km = x / pi * (6371 * pi)"]
ROUTINE = """
function km(lat1, lon1, lat2, lon2)
  implicit none
  integer, parameter :: k = {kind}
  real(k), parameter :: zero = 0, one = 1, pi = acos(-one), rad = pi / 180
  real(k) :: km, lat1, lon1, lat2, lon2, p, q, t, x
  {body}
end function
"""
# The lengths of the lines that get the error, in km. A single-precision arccosine rounds by more
# than 100 m on lines under about 50 km, so there the error is 1 km.
PLANTED = {
    "haversine": [(1, 10, 0.1), (20, 100, 0.1), (100, 2000, 0.1), (2000, 20_000, 0.1)],
    "arccosine": [(20, 100, 1.0), (500, 5000, 0.1), (2000, 20_000, 0.1)],
}
HALF_SIDE_DEG = 7  # this panel has a tenth of the default's pairs, so the square is ten times 4°²


def write(kind, steps, error=""):
    Path("km.f90").write_text(
        ROUTINE.format(kind=kind, body="\n  ".join([*steps, error])), encoding="utf-8"
    )


def latitudes_named(where):
    """The first stretch of latitude in a sentence of `check`."""
    ends = re.search(r"epicentre at ([\d.]+)°([NS]) to ([\d.]+)°([NS])", where).groups()
    return [float(x) * (1 if side == "N" else -1) for x, side in (ends[:2], ends[2:])]


@pytest.mark.parametrize("formula", TO_ANGLE)
@pytest.mark.parametrize("kind", [4, 8])
def test_new_rounding_passes_and_a_local_error_under_it_fails(
    run, monkeypatch, kind, formula, seed
):
    rng = np.random.default_rng([seed, kind, len(PLANTED[formula])])
    ways = (TO_RADIANS, TO_ANGLE[formula], TO_KM)
    original = [str(rng.choice(step)) for step in ways]
    write(kind, original)
    audit = ("audit", "km.f90:km", "--samples", SAMPLES, "--jobs", 1, "--format", "json")
    Path("base.json").write_text(run(*audit).out, encoding="utf-8")

    def check_an_edit(flags, error=""):
        steps, edited = [str(rng.choice(step)) for step in ways], rng.integers(2)
        steps[edited] = str(rng.choice([way for way in ways[edited] if way != original[edited]]))
        write(kind, steps, error)
        monkeypatch.setenv("FC", f"gfortran {flags}")
        return run("check", "base.json", "--jobs", 1, "--format", "json")

    # Double precision has far more room, so two of each will do for it.
    count = None if kind == 4 else 2
    for flags in rng.permutation(FLAGS)[:count]:
        result = check_an_edit(flags)
        assert (result.status, result.json["drift"]) == (0, []), (
            flags,
            Path("km.f90").read_text(encoding="utf-8"),
        )
        assert result.json["panel"][0]["answers"] == "close"

    for shortest_km, longest_km, km in rng.permutation(PLANTED[formula])[:count]:
        lat, lon = rng.uniform(-50, 50), rng.uniform(-170, 170)
        error = (
            f"if (km > {shortest_km} .and. km < {longest_km} .and. abs(lat1 - ({lat:.2f})) < "
            f"{HALF_SIDE_DEG} &\n .and. abs(lon1 - ({lon:.2f})) < {HALF_SIDE_DEG}) "
            f"km = km + ({rng.choice([-1, 1]) * (km if kind == 4 else 0.1)})"
        )
        result = check_an_edit(rng.choice(FLAGS), error)
        assert result.status == 1, Path("km.f90").read_text(encoding="utf-8")
        south, north = latitudes_named(result.json["drift"][0]["where"])
        assert south - HALF_SIDE_DEG < lat < north + HALF_SIDE_DEG
        assert north - south <= 60
