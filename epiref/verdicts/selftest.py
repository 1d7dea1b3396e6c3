"""Checks of the reference itself, and of the languages that can be called on this machine."""

import gzip
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from geographiclib.geodesic import Geodesic

from epiref.earth import quadrature, reference
from epiref.earth.domain import GLOBE
from epiref.earth.ellipsoid import USUAL, WGS84, Ellipsoid
from epiref.earth.pairs import Floats, Pair, Pairs, wrap
from epiref.errors import EpirefError, summarise
from epiref.plugins import registry
from epiref.running.workers import Workers
from epiref.sampling.fair import generator
from epiref.sampling.hard import KINDS, RandomCoordinates, lines_of_kind
from epiref.sampling.space import Space
from epiref.verdicts.known_routines import LanguageCheck, check_languages

LIMIT_NM = 20.0
_EACH_KIND = 4
_SECOND_OPINIONS = 10_000  # geographiclib is pure Python, and the full test set has 500,000 lines


@dataclass(frozen=True)
class Check:
    against: str
    ellipsoid: str
    library: str
    pairs: int
    max_nm: float
    worst: Pair


@dataclass(frozen=True)
class SelfTest:
    passed: bool
    limit_nm: float
    max_nm: float
    checks: tuple[Check, ...]
    languages: tuple[LanguageCheck, ...]


def selftest(workers: Workers, geodtest: Path | None = None) -> SelfTest:
    """Check the reference and each language. A language that is not installed is no failure."""
    published = _against_geodtest(geodtest) if geodtest else []
    shipped = dict.fromkeys([*USUAL, *(method.ellipsoid for method in registry.built_in())])
    done = workers.map("Integrating", _against_quadrature, list(shipped))
    checks = (*(check for _, checks in done for check in checks), *published)
    largest = max(check.max_nm for check in checks)
    languages = check_languages()
    passed = largest < LIMIT_NM and all(each.status != "failed" for each in languages)
    return SelfTest(passed, LIMIT_NM, largest, checks, languages)


def _check(against: str, ellipsoid: Ellipsoid, library: str, pairs: Pairs, miss_m: Floats) -> Check:
    """Sum up one library's misses on some pairs."""
    miss_nm = np.nan_to_num(abs(miss_m) * 1e9, nan=1e18)
    worst = int(miss_nm.argmax())
    return Check(
        against, ellipsoid.name, library, pairs.size, float(miss_nm[worst]), pairs.row(worst)
    )


def _against_quadrature(ellipsoid: Ellipsoid) -> list[Check]:
    """Integrate along each line that pyproj gives. It must end on point 2, before the cut locus."""
    rng = generator(0, f"selftest {ellipsoid.name}")
    draw = RandomCoordinates.of(Space(GLOBE, ellipsoid), rng, _EACH_KIND)
    pairs = Pairs.join(lines_of_kind(kind, draw).pairs for kind in KINDS)
    bulk = reference.inverse(ellipsoid, pairs)
    second = Geodesic(ellipsoid.a_m, ellipsoid.f)
    misses = []
    for i in range(pairs.size):
        metres = float(bulk.distance_km[i]) * 1000
        shot = quadrature.shoot(ellipsoid, pairs.row(i), float(bulk.azimuth_deg[i]), metres)
        first = max(abs(float(metres - shot.distance_m)), shot.aside_m, shot.overshoot_m)
        misses.append((first, float(second.Inverse(*pairs.row(i))["s12"] - shot.distance_m)))
    return [
        _check("40-digit integration", ellipsoid, library, pairs, miss)
        for library, miss in zip(("pyproj", "geographiclib"), np.transpose(misses), strict=True)
    ]


def _read_geodtest(path: Path) -> tuple[Pairs, Floats]:
    try:
        raw = path.read_bytes()
        text = (gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).decode("utf-8-sig")
        table = np.array([line.split() for line in text.splitlines() if line.strip()], dtype=float)
    except (OSError, EOFError, ValueError) as error:
        raise EpirefError(f"cannot read {path} as a GeodTest file: {summarise(error)}") from None
    if table.ndim != 2 or table.shape[1] != 10 or not np.isfinite(table).all():
        raise EpirefError(f"{path} is not a GeodTest file, which has ten numbers on each line")
    return Pairs(*table.T[[0, 1, 3, 4]]), table[:, 6]


def _against_geodtest(path: Path) -> list[Check]:
    """Check against Karney's test set, also shifted, since its lines all start on Greenwich."""
    pairs, metres = _read_geodtest(path)
    lat1, lon1, lat2, lon2 = pairs
    by = generator(0, "geodtest").integers(-180, 181, pairs.size)
    forms = {
        "GeodTest": pairs,
        "GeodTest, shifted": Pairs(lat1, wrap(lon1 + by), lat2, wrap(lon2 + by)),
        "GeodTest, mirrored": Pairs(-lat1, -lon1, -lat2, -lon2),
        "GeodTest, reversed": pairs.swapped(),
    }
    checks = [
        _check(
            name, WGS84, "pyproj", form, reference.inverse(WGS84, form).distance_km * 1000 - metres
        )
        for name, form in forms.items()
    ]
    some = slice(0, None, -(-pairs.size // _SECOND_OPINIONS))
    few = pairs.take(some)
    second = np.array([Geodesic.WGS84.Inverse(*few.row(i))["s12"] for i in range(few.size)])
    return [*checks, _check("GeodTest", WGS84, "geographiclib", few, second - metres[some])]
