"""The routines that `epiref methods NAME --code LANGUAGE` prints, audited by epiref itself."""

import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from routines import needs_compilers

import epiref
from epiref.earth.lengths import parse_length_km
from epiref.errors import EpirefError
from epiref.plugins import registry
from epiref.plugins.snippets import LANGUAGES, METHODS_WITH_CODE, has_code, source_code
from epiref.running.scripts.languages import script_language

sweep = pytest.mark.sweep
FORMULAS = ("haversine", "hubeny", "andoyer")
SUFFIXES = {"python": "py", "fortran": "f90", "c": "c", "matlab": "m", "r": "R", "julia": "jl"}
REGIONS = {"at any latitude": None, "within 70 deg of the equator": (-180, 180, -70, 70)}
AWKWARD_PAIRS = [
    (35.7, 139.7, 35.7, 139.7),  # coincident
    (0, 0, 1e-158, 0),  # so close that a square almost underflows
    (12, 180, 12, -180),
    (-41, 359, -41, -1),
    (90, 10, 90, -130),  # at a pole
    (-90, 0, -89.5, 77),
    (90, 0, -90, 0),  # antipodes
    (0, 0, 0, 180),
    (-12, -94, 12, 86),
    (-45.980620000001, 37, 45.98062, -143.000000000001),  # where the last bit of Δλ matters
    (-17.5, 179.6, -18.1, -179.2),  # across 180°
    (51.5, 359.9, 48.9, 2.3),  # from 0 to 360
    (10, 350, 20, -170),
    (24.1, 121.8, 25, 121.5),
    (-33.4, -70.7, 61.2, 150),
    (30, 0, -29.5, 179.5),
]
# How a user's own program calls the routine, with no epiref between. It prints each distance.
CALLERS = {
    "python": "for pair in zip([{}], [{}], [{}], [{}]): print(epicentral_km(*pair))",
    "matlab": "fprintf('%.12f\\n', epicentral_km([{}], [{}], [{}], [{}]))",
    "r": "cat(sprintf('%.12f', epicentral_km(c({}), c({}), c({}), c({}))))",
    "julia": "foreach(println, epicentral_km.([{}], [{}], [{}], [{}]))",
    "c": """#include <stdio.h>
int main(void) {{
    double a[] = {{{}}}, b[] = {{{}}}, c[] = {{{}}}, d[] = {{{}}};
    for (size_t i = 0; i < sizeof a / sizeof *a; i++)
        printf("%.12f\\n", epicentral_km(a[i], b[i], c[i], d[i]));
}}""",
    "fortran": """double precision :: epicentral_km, p(4)
do
  read (*, *, end=9) p
  print *, epicentral_km(p(1), p(2), p(3), p(4))
end do
9 end""",
}


@pytest.fixture
def save(run):
    """Save what the command prints in a file, and return its name. Skip if it cannot be run."""

    def printed(method, language):
        path = Path(f"epicentral_km.{SUFFIXES[language]}")
        if interpreted := script_language(path):
            try:
                interpreted.command()
            except EpirefError as error:
                pytest.skip(str(error))
        elif language != "python" and not all(map(shutil.which, ("cc", "gfortran"))):
            pytest.skip("the compilers are not installed")
        status, out, err = run("methods", method, "--code", language)
        assert (status, err) == (0, "")
        path.write_text(out, encoding="ascii")
        return path

    return printed


def output_of(*command, stdin=""):
    done = subprocess.run(command, input=stdin, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def call_from_a_program(path, language, pairs):
    """The distances that a routine gives when it is pasted into a program of its language."""
    columns = [", ".join(map(repr, column)) for column in zip(*pairs, strict=True)]
    missing = {"python": "math.nan", "c": "NAN", "r": "NA"}.get(language, "NaN")
    caller = CALLERS[language].format(*(column.replace("nan", missing) for column in columns))
    program = Path(f"program{path.suffix}")
    if language == "matlab":  # which finds the function by its file's name
        program.write_text(caller, encoding="utf-8")
    else:
        program.write_text(f"{path.read_text(encoding='utf-8')}\n{caller}\n", encoding="utf-8")
    if language in ("c", "fortran"):
        output_of("cc" if language == "c" else "gfortran", program, "-o", "program", "-lm")
        lines = "".join(" ".join(map(repr, pair)) + "\n" for pair in pairs)
        printed = output_of("./program", stdin=lines)
    elif language == "python":
        printed = output_of(sys.executable, program)
    else:
        printed = output_of(script_language(path).command()[0], program)
    return [math.nan if word == "NA" else float(word) for word in printed.split()]


def stated_errors(source):
    """Each domain that a header names, and the error in km that it states there."""
    region = REGIONS[re.search(r"WGS84 geodesic, (.*):", source)[1]]
    rows = re.findall(r"(?:up to ([\d,]+) km|any distance) {2,}(.+)", source)
    assert len(rows) >= 4
    for longest, error in rows:
        longest_km = float(longest.replace(",", "")) if longest else None
        yield epiref.Domain(max_distance_km=longest_km, region=region), parse_length_km(error)


@pytest.mark.parametrize("method", FORMULAS)
@pytest.mark.parametrize(
    "language",
    ["python", "fortran", "c", "matlab", "r", pytest.param("julia", marks=sweep)],
)
def test_a_routine_is_the_built_in_formula_even_on_awkward_pairs(save, method, language):
    pairs = [*AWKWARD_PAIRS, (math.nan, 20, 30, 40)]  # a missing coordinate must give no distance
    *given, for_missing = call_from_a_program(save(method, language), language, pairs)
    lat1, lon1, lat2, lon2 = np.array(AWKWARD_PAIRS, dtype=float).T
    with np.errstate(all="ignore"):
        expected = registry.named(method).function(lat1, lon1, lat2, lon2)
    # GRS80 in place of WGS84 would differ by 1e-7 km. At an antipode, an arcsine magnifies the
    # last bit to 0.2 m.
    is_antipodal = (expected > 20_015) & (method == "haversine")
    assert np.all(abs(given - expected) <= np.where(is_antipodal, 3e-4, 1e-8)), given - expected
    assert given[0] == 0
    assert math.isnan(for_missing)


@sweep
@pytest.mark.parametrize("method", FORMULAS)
def test_a_header_is_true_and_no_looser_than_its_two_digits(save, method):
    path = save(method, "python")
    for domain, stated_km in stated_errors(path.read_text(encoding="utf-8")):
        finding = epiref.audit(f"{path}:epicentral_km", stated_km, domain, samples=10_000, jobs=1)
        assert finding.verdict == "confirmed", domain
        last_digit_km = 10 ** (math.floor(math.log10(stated_km)) - 1)
        assert abs(finding.worst.error_km) > stated_km - last_digit_km, domain


@sweep
def test_the_warning_in_hubenys_header(save):
    path = save("hubeny", "python")
    percent = int(re.search(r"(\d+)% of the distance", path.read_text(encoding="utf-8"))[1])
    finding = epiref.audit(f"{path}:epicentral_km", f"1mm+{percent}%", samples=10_000, jobs=1)
    assert finding.verdict == "confirmed"
    assert abs(finding.worst_relative.relative_error) > (percent - 1) / 100


@sweep
@pytest.mark.parametrize("method", FORMULAS)
@pytest.mark.parametrize("language", LANGUAGES)
def test_a_routine_keeps_its_widest_figure_and_every_property(save, method, language):
    path = save(method, language)
    *_, (domain, stated_km) = stated_errors(path.read_text(encoding="utf-8"))
    finding = epiref.audit(f"{path}:epicentral_km", stated_km, domain, effort="light", jobs=1)
    assert (finding.verdict, finding.no_answer) == ("confirmed", 0)
    assert abs(finding.worst.error_km) > 0.9 * stated_km
    assert [each.name for each in finding.properties if not (each.holds or each.only_raises)] == []


def test_the_call_to_geographiclib_in_python(save):
    path = save("karney", "python")
    stated = re.search(r"under ([\d.]+ mm)", path.read_text(encoding="utf-8"))[1]
    listed = epiref.Domain(pairs=AWKWARD_PAIRS)
    finding = epiref.audit(f"{path}:epicentral_km", stated, listed, effort="light", jobs=1)
    assert (finding.verdict, finding.pairs) == ("confirmed", len(AWKWARD_PAIRS))


@needs_compilers
@pytest.mark.parametrize(
    ("language", "suffix", "compiler"),
    [
        ("fortran", "f", "gfortran -std=f95"),
        ("fortran", "f90", "gfortran -std=f95"),
        ("c", "c", "cc -std=c99"),
        ("c", "cpp", "c++ -std=c++11"),
    ],
)
def test_compilers_warn_of_nothing(tmp_path, language, suffix, compiler):
    methods = METHODS_WITH_CODE if language == "fortran" else FORMULAS  # C would need geodesic.h
    path = tmp_path / f"routines.{suffix}"
    path.write_text(
        "".join(source_code(m, language).replace("epicentral_km", m) for m in methods),
        encoding="utf-8",
    )
    strict = ["-O2", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    assert output_of(*compiler.split(), *strict, "-c", path, "-o", tmp_path / "routines.o") == ""


@pytest.mark.parametrize("method", METHODS_WITH_CODE)
def test_every_language_has_plain_source_and_the_fortran_fits_a_card(method):
    for language in LANGUAGES:
        source = source_code(method, language)
        assert has_code(method, language)
        assert source.isascii()
        assert "epicentral_km" in source
    assert max(map(len, source_code(method, "fortran").splitlines())) <= 72


def test_what_has_no_code():
    assert not has_code("vincenty", "c")
    assert not has_code("andoyer", "cobol")
