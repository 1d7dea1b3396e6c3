"""A routine with known answers in each language, by which `selftest` tries a user's machine.

Each routine is built and called as a user's own would be. It treats its four coordinates
differently, so that one in the wrong place shows. The compiled ones also use what differs most
between systems: both precisions, values and addresses, a string, and the language's own library.
"""

import math
import platform
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from epiref.compiled.compilers import Compiler, language_of
from epiref.compiled.systems import this_system
from epiref.earth.pairs import Pairs
from epiref.errors import EpirefError
from epiref.evidence.one_pair import values
from epiref.plugins.calling_options import parse_flags
from epiref.plugins.signature import Calling
from epiref.running import foreign
from epiref.running.host import scratch_folder
from epiref.running.scripts.languages import script_language

# Single precision holds each of these coordinates exactly.
_PAIRS = [(24.125, 121.75, 25.0, 121.5), (-33.5, -70.625, 35.75, 139.0), (0.5, -179.0, -89.0, 2.25)]
_RELATIVE_TOLERANCE = 1e-13


def _expected_km(lat1: float, lon1: float, lat2: float, lon2: float) -> float:
    return math.hypot(lat1 + 2 * lat2, lon1 + 3 * lon2)


@dataclass(frozen=True)
class KnownRoutine:
    """The source of a routine named `known` that computes `_expected_km`."""

    language: str
    file: str
    source: str
    flags: str = ""


_PYTHON = """\
import math

def known(lat1, lon1, lat2, lon2):
    return math.hypot(lat1 + 2 * lat2, lon1 + 3 * lon2)
"""
_FORTRAN = """\
subroutine known(lat1, lon1, lat2, lon2, word, dist)
  real(4), intent(in) :: lat1
  real(8), intent(in) :: lon1
  real(4), value :: lat2
  real(8), value :: lon2
  character(*), intent(in) :: word
  real(8), intent(out) :: dist
  dist = hypot(dble(lat1) + 2 * dble(lat2), lon1 + index(word, 'n') * lon2)
end subroutine
"""
_C = """\
#include <math.h>
#include <string.h>

static void known(float lat1, double lon1, const float *lat2, const double *lon2,
                  const char *word, double *dist)
{
    *dist = hypot(lat1 + 2.0 * *lat2, lon1 + strlen(word) * *lon2);
}
"""
_CPP = """\
#include <cmath>
#include <string>

double known(float lat1, double lon1, const float &lat2, const double &lon2, int count)
{
    return std::hypot(lat1 + 2.0 * lat2, lon1 + std::string(count, 'x').size() * lon2);
}
"""
_MATLAB = """\
function dist = known(lat1, lon1, lat2, lon2)
    dist = hypot(lat1 + 2 * lat2, lon1 + 3 * lon2);
end
"""
_R = "known <- function(lat1, lon1, lat2, lon2) sqrt((lat1 + 2 * lat2)^2 + (lon1 + 3 * lon2)^2)\n"
_JULIA = "known(lat1, lon1, lat2, lon2) = hypot(lat1 + 2 * lat2, lon1 + 3 * lon2)\n"

KNOWN_ROUTINES = (
    KnownRoutine("Python", "known.py", _PYTHON),
    KnownRoutine("Fortran", "known.f90", _FORTRAN, "--arg word=tan --pick dist"),
    KnownRoutine("C", "known.c", _C, "--arg word=tan --pick dist"),
    KnownRoutine("C++", "known.cpp", _CPP, "--arg count=3"),
    KnownRoutine("MATLAB", "known.m", _MATLAB),
    KnownRoutine("R", "known.R", _R),
    KnownRoutine("Julia", "known.jl", _JULIA),
)


@dataclass(frozen=True)
class LanguageCheck:
    """Whether code in a language can be called. It is a row of `languages` in the JSON."""

    language: str
    status: Literal["works", "failed", "missing"]
    program: str | None  # the compiler or interpreter that was found
    reason: str | None  # what went wrong, or how to get what is missing


def check_languages() -> tuple[LanguageCheck, ...]:
    """Build and call the known routine of each language whose tools are installed."""
    return tuple(_check_language(routine) for routine in KNOWN_ROUTINES)


def _check_language(routine: KnownRoutine) -> LanguageCheck:
    file = scratch_folder() / routine.file
    file.write_text(routine.source, encoding="utf-8")
    try:
        program = _find_program(file)
    except EpirefError as error:
        return LanguageCheck(routine.language, "missing", None, str(error))

    calling = Calling.given_by("flag", parse_flags(routine.flags))
    try:
        # The calling is settled, so that no wrong answer is explained away as another convention.
        (method,) = foreign.resolve_all([f"{file}:known"], calling, settled={})
        answers = values(method, Pairs.of(_PAIRS)).tolist()
    except EpirefError as error:
        return LanguageCheck(routine.language, "failed", program, str(error))

    for pair, answer in zip(_PAIRS, answers, strict=True):
        expected = _expected_km(*pair)
        if not math.isclose(answer, expected, rel_tol=_RELATIVE_TOLERANCE):
            reason = f"it gave {answer!r}, and the right answer is {expected!r}"
            return LanguageCheck(routine.language, "failed", program, reason)
    return LanguageCheck(routine.language, "works", program, None)


def _find_program(file: Path) -> str:
    """Name the compiler or interpreter for a file, or raise an error that says how to get one."""
    if compiled_language := language_of(file):
        return Compiler.find(compiled_language, file.parent, this_system()).version
    if interpreted_language := script_language(file):
        return interpreted_language.command()[0]
    return f"{platform.python_implementation()} {platform.python_version()}"
