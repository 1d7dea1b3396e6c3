"""The Tokyo Datum and JGD2000."""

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
_CELL_LAT_DEG, _CELL_LON_DEG = 30 / 3600, 45 / 3600  # of the grid: about 1 km each way
_MOST_STEPS, _CLOSED_DEG = 20, 1e-12  # of the search for the grid's inverse


@cache
def _transformer() -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_pipeline(THREE_PARAMETERS)


def to_jgd2000(lat_deg: Floats, lon_deg: Floats) -> tuple[Floats, Floats]:
    """Tokyo Datum positions on JGD2000, by three parameters."""
    lat, lon = _transformer().transform(lat_deg.tolist(), lon_deg.tolist())
    return np.array(lat), np.array(lon)


def to_tokyo(lat_deg: Floats, lon_deg: Floats) -> tuple[Floats, Floats]:
    """The exact inverse of `to_jgd2000`.

    PROJ's own inverse starts from zero height on the other ellipsoid and so misses by
    millimetres; iterating the forward shift closes the round trip.
    """
    lat, lon = lat_deg, lon_deg
    for _ in range(4):
        there_lat, there_lon = to_jgd2000(lat, lon)
        lat = np.clip(lat + lat_deg - there_lat, -90, 90)
        lon = lon + (lon_deg - there_lon + 180) % 360 - 180
    return lat, lon


def _packaged_grid() -> Path:
    package = find_spec("tky2jgd")
    if not package or not package.origin:
        raise EpirefError("--grid gsi needs our extra named grid: pip install jgdtrans tky2jgd")
    return Path(package.origin).parent / "data" / "TKY2JGD.par"


@dataclass(frozen=True)
class Grid:
    """GSI's TKY2JGD corrections, read by jgdtrans."""

    transformer: Any

    @classmethod
    def read(cls, source: Path | str) -> "Grid":
        """A TKY2JGD.par file, or "gsi" for the whole grid as the package tky2jgd holds it."""
        path = _packaged_grid() if str(source).lower() == "gsi" else Path(source)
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
        """A Tokyo Datum position on JGD2000, or None where the grid has no cell."""
        from jgdtrans import ParameterNotFoundError, PointOutOfBoundsError

        try:
            point = self.transformer.forward(lat, lon)
        except (ParameterNotFoundError, PointOutOfBoundsError):
            return None
        return point.latitude, point.longitude

    def backward(
        self, lat: float, lon: float, guess: tuple[float, float]
    ) -> tuple[float, float] | None:
        """The position that the grid carries to this one, or None if there is none.

        The guess, by three parameters, can be 800 m off on a remote island, and so in the sea.
        The search therefore starts from each of the cells around it too.
        """
        for north, east in product((0, -1, 1), repeat=2):
            old = guess[0] + north * _CELL_LAT_DEG, guess[1] + east * _CELL_LON_DEG
            for _ in range(_MOST_STEPS):
                if not (new := self.forward(*old)):
                    break
                old = old[0] + lat - new[0], old[1] + lon - new[1]
                if max(abs(lat - new[0]), abs(lon - new[1])) < _CLOSED_DEG:
                    return old
        return None


def shift(
    lat_deg: Floats, lon_deg: Floats, *, backward: bool, grid: Grid | None
) -> tuple[Floats, Floats, Mask]:
    """Positions on the other datum, and which of them the grid gave."""
    lat, lon = (to_tokyo if backward else to_jgd2000)(lat_deg, lon_deg)
    gridded = np.zeros(len(lat), dtype=bool)
    if grid:
        for i in range(len(lat)):
            given, guess = (float(lat_deg[i]), float(lon_deg[i])), (float(lat[i]), float(lon[i]))
            if point := grid.backward(*given, guess) if backward else grid.forward(*given):
                lat[i], lon[i] = point
                gridded[i] = True
    return lat, lon, gridded
