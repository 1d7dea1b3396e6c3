"""The routines that `epiref methods NAME --code LANGUAGE` prints, for a user to paste in.

Each method has a TOML file here, with one header and a routine in each language. The tests audit
what is printed, and fail if a figure in a header is untrue or needlessly loose. The Fortran keeps
to columns 7 to 72 and has no continuation lines, so that it is both fixed form and free form.
"""

import textwrap
import tomllib
from pathlib import Path

from epiref.errors import EpirefError, unknown

# Simplest first. The first three stand alone, and `karney` calls GeographicLib.
METHODS_WITH_CODE = ("haversine", "hubeny", "andoyer", "karney")
_COMMENT_MARKS = {"python": "#", "fortran": "!", "c": "//", "matlab": "%", "r": "#", "julia": "#"}
LANGUAGES = tuple(_COMMENT_MARKS)

_PURPOSE = """\
Epicentral distance in km. The arguments are geographic latitudes
and longitudes in degrees. Longitudes may be -180 to 180 or 0 to 360.
"""
_FORTRAN_CAUTION = """\
The caller must declare epicentral_km as double precision, and pass
double precision values: dble(x) for a real x.
"""


def has_code(method: str, language: str) -> bool:
    """Whether `source_code` has a routine for a method in a language."""
    return method in METHODS_WITH_CODE and language in LANGUAGES


def source_code(method: str, language: str) -> str:
    """The source of ``epicentral_km(lat1, lon1, lat2, lon2)``, under a header on its error."""
    if language not in LANGUAGES:
        raise unknown("language", language, LANGUAGES)
    if not has_code(method, language):
        raise EpirefError(
            f"there is no code to print for {method!r}; choose from {', '.join(METHODS_WITH_CODE)}"
        )
    texts = tomllib.loads(Path(__file__).with_name(f"{method}.toml").read_text(encoding="utf-8"))
    paragraphs = [_PURPOSE, texts["header"]]
    if language == "fortran":
        paragraphs.append(_FORTRAN_CAUTION)
    paragraphs.append(f"From: epiref methods {method} --code {language}\n")
    mark = _COMMENT_MARKS[language]
    header = f"{mark}\n".join(textwrap.indent(text, f"{mark} ") for text in paragraphs)
    return f"{header}{texts[language]}"
