"""Small routines for the tests of compiled code, and a way to write them to files."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# The compilers that the tests themselves run, found as epiref finds them.
CC = os.environ.get("CC") or ("cc" if shutil.which("cc") else "gcc")
CXX = os.environ.get("CXX") or ("c++" if shutil.which("c++") else "g++")
FC = os.environ.get("FC") or "gfortran"
_MISSING = [tool for tool in (FC, CC, CXX) if not shutil.which(tool)]
needs_compilers = pytest.mark.skipif(bool(_MISSING), reason=f"{_MISSING} must be installed")
needs_clang = pytest.mark.skipif(
    sys.platform == "win32" or not shutil.which("clang++"),  # on Windows it is usually for MSVC
    reason="clang is not installed",
)

LIBRARY = ".dll" if sys.platform == "win32" else ".so"
needs_libraries = pytest.mark.skipif(
    sys.platform == "darwin", reason="a library of macOS holds no debug information"
)
needs_undefined_symbols = pytest.mark.skipif(
    sys.platform in ("darwin", "win32"), reason="only on Linux may a library lack a callee"
)

# Most of the routines give this sum, in which each argument has a digit of its own.
PAIR, SUM = (1, 2, 3, 4), 1234
WEIGHED = "1000*a + 100*b + 10*c + d"

HAVERSINE_C = """
#include <math.h>
static double arc(double lat1, double lon1, double lat2, double lon2) {
    double r = M_PI / 180, north = sin((lat2 - lat1) * r / 2), east = sin((lon2 - lon1) * r / 2);
    double h = north * north + cos(lat1 * r) * cos(lat2 * r) * east * east;
    return 2 * 6371 * asin(sqrt(fmin(h, 1)));
}
static double heading(double lat1, double lon1, double lat2, double lon2) {
    double r = M_PI / 180, p = lat1 * r, q = lat2 * r, t = (lon2 - lon1) * r;
    return atan2(cos(q) * sin(t), cos(p) * sin(q) - sin(p) * cos(q) * cos(t)) / r;
}
"""
HAVERSINE_F90 = """
real(8) function arc(lat1, lon1, lat2, lon2)
  real(8) :: lat1, lon1, lat2, lon2, h, r = acos(-1d0) / 180
  h = sin((lat2 - lat1)*r/2)**2 + cos(lat1*r) * cos(lat2*r) * sin((lon2 - lon1)*r/2)**2
  arc = 2 * 6371 * asin(sqrt(min(h, 1d0)))
  ! FAULT
end function
"""
QUARTER_KM = 6371 * math.pi / 2  # from (0, 0) to (0, 90)


def save(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n", encoding="utf-8")


def make_library(source, *flags, compiler=CC, name=None):
    """Build a shared library as its owner would, and return its name."""
    name = name or Path(source).stem + LIBRARY
    command = [compiler, source, *flags, "-shared", "-fPIC", "-o", name]
    subprocess.run(command, check=True, capture_output=True)
    return name


def fixed_form(*statements):
    return "\n".join(f"      {statement}" for statement in statements)
