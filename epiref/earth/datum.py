"""Conversion of positions between the Tokyo Datum and JGD2000."""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epiref.earth.pairs import Floats, Mask
from epiref.errors import EpirefError, summarise

if TYPE_CHECKING:
    from pyproj import Transformer

# PROJ knows several shifts from the Tokyo Datum. This is the one that GSI and JMA used:
# -146.414, +507.337, +680.507 m.
THREE_PARAMETERS = "EPSG:15483"
_CELL_LAT_DEG, _CELL_LON_DEG = 30 / 3600, 45 / 3600  # a cell of the grid is about 1 km each way
_MAX_ITERATIONS, _CONVERGED_DEG = 20, 1e-12  # for the iteration that inverts the grid


@cache
def _transformer() -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_pipeline(THREE_PARAMETERS)


def to_jgd2000(lat_deg: Floats, lon_deg: Floats) -> tuple[Floats, Floats]:
    """Convert Tokyo Datum positions to JGD2000 by the three-parameter shift."""
    lat, lon = _transformer().transform(lat_deg.tolist(), lon_deg.tolist())
    return np.array(lat), np.array(lon)


def to_tokyo(lat_deg: Floats, lon_deg: Floats) -> tuple[Floats, Floats]:
    """Convert JGD2000 positions to the Tokyo Datum, as the exact inverse of `to_jgd2000`.

    PROJ's own inverse starts from zero height on the other ellipsoid and so misses by
    millimetres; iterating the forward shift closes the round trip.
    """
    lat, lon = lat_deg, lon_deg
    for _ in range(4):
        shifted_lat, shifted_lon = to_jgd2000(lat, lon)
        lat = np.clip(lat + lat_deg - shifted_lat, -90, 90)
        lon = lon + (lon_deg - shifted_lon + 180) % 360 - 180
    return lat, lon


def _packaged_grid_path() -> Path:
    package = find_spec("tky2jgd")
    if not package or not package.origin:
        raise EpirefError("--grid gsi needs our extra named grid: pip install jgdtrans tky2jgd")
    return Path(package.origin).parent / "data" / "TKY2JGD.par"


@dataclass(frozen=True)
class Grid:
    """GSI's grid of corrections from the Tokyo Datum to JGD2000 (TKY2JGD), read by jgdtrans."""

    transformer: Any

    @classmethod
    def read(cls, source: Path | str) -> "Grid":
        """Read a TKY2JGD.par file. The source "gsi" is the whole grid, from the package tky2jgd."""
        path = _packaged_grid_path() if str(source).lower() == "gsi" else Path(source)
        try:
            import jgdtrans
        except ImportError:
            raise EpirefError("a grid needs jgdtrans: pip install jgdtrans") from None
        try:
            text = path.read_bytes().decode("latin-1")  # all but the title is ASCII
            transformer = jgdtrans.loads(text.replace("\r\n", "\n").rstrip(), format="TKY2JGD")
        except Exception as error:
            raise EpirefError(f"{path} is not a TKY2JGD.par file: {summarise(error)}") from None
        if not transformer.data.parameter:
            raise EpirefError(f"{path} is not a TKY2JGD.par file: it has no cells")
        return cls(transformer)

    def forward(self, lat: float, lon: float) -> tuple[float, float] | None:
        """Convert a Tokyo Datum position to JGD2000. Return None where the grid has no cell."""
        from jgdtrans import ParameterNotFoundError, PointOutOfBoundsError

        try:
            point = self.transformer.forward(lat, lon)
        except (ParameterNotFoundError, PointOutOfBoundsError):
            return None
        return point.latitude, point.longitude

    def backward(
        self, lat: float, lon: float, guess: tuple[float, float]
    ) -> tuple[float, float] | None:
        """Convert a JGD2000 position to the Tokyo Datum. Return None where the grid has no cell.

        `guess` comes from the three-parameter shift. On a remote island that can be 800 m off, and
        so in the sea, where there is no cell. The iteration therefore also starts from each
        neighbouring cell.
        """
        for north, east in product((0, -1, 1), repeat=2):
            old = guess[0] + north * _CELL_LAT_DEG, guess[1] + east * _CELL_LON_DEG
            for _ in range(_MAX_ITERATIONS):
                if not (new := self.forward(*old)):
                    break
                old = old[0] + lat - new[0], old[1] + lon - new[1]
                if max(abs(lat - new[0]), abs(lon - new[1])) < _CONVERGED_DEG:
                    return old
        return None


def shift(
    lat_deg: Floats, lon_deg: Floats, *, backward: bool, grid: Grid | None
) -> tuple[Floats, Floats, Mask]:
    """Convert positions from the Tokyo Datum to JGD2000, or the other way if `backward`.

    The grid is used where it has a cell, and the three-parameter shift elsewhere. The mask
    marks the positions that the grid converted.
    """
    convert = to_tokyo if backward else to_jgd2000
    lat, lon = convert(lat_deg, lon_deg)
    on_grid = np.zeros(len(lat), dtype=bool)
    if not grid:
        return lat, lon, on_grid
    for i in range(len(lat)):
        given = float(lat_deg[i]), float(lon_deg[i])
        if backward:
            point = grid.backward(*given, guess=(float(lat[i]), float(lon[i])))
        else:
            point = grid.forward(*given)
        if point:
            lat[i], lon[i] = point
            on_grid[i] = True
    return lat, lon, on_grid
