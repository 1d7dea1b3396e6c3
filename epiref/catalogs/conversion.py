"""Moving positions between the Tokyo Datum and JGD2000, and counting those left alone."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiref.earth import datum
from epiref.earth.pairs import Floats, Mask
from epiref.earth.sites import FileRead, Skipped

# West, east, south, north. Taiwan and the Kurils are inside, as they are in JMA's catalogue.
NEAR_JAPAN = (118, 158, 17, 50)
# South of this lie the Nansei, Daito, Ogasawara and Volcano Islands, each with its own survey.
REMOTE_LAT_DEG = 30.0
# Rough boxes round other countries' land in that area. A position counts for the first it is in.
_OTHER_COUNTRIES = (
    ("Taiwan", (119.2, 122.5, 21.5, 25.7)),
    ("the Philippines", (118, 122.5, 17, 21.5)),
    ("China", (118, 122.5, 21.5, 50)),
    ("Korea", (124.3, 129.8, 34.8, 42)),
    ("Korea", (125, 128.8, 33, 34.8)),
    ("China or Russia", (122.5, 139, 42, 50)),
    ("Sakhalin", (141, 145, 45.8, 50)),
)


@dataclass(frozen=True)
class Conversion:
    """The summary of a change of datum, as the JSON of `epiref convert` gives it."""

    source: str
    target: str
    transformation: str
    positions: int
    converted: int
    by_grid: int
    by_three_parameters: int
    left_whole_minutes: int
    left_outside_japan: int
    remote: int
    warnings: tuple[str, ...]
    skipped: tuple[Skipped, ...]
    files: tuple[FileRead, ...] = ()


@dataclass(frozen=True)
class Shift:
    """A change of datum."""

    backward: bool  # from JGD2000 to the Tokyo Datum
    grid: datum.Grid | None = None

    def apply(
        self, lat: Floats, lon: Floats, coarse: Mask, skipped: Sequence[Skipped]
    ) -> tuple[Floats, Floats, Conversion]:
        """Return the new latitudes and longitudes, and a summary.

        A position is left alone, and comes back as NaN, if it is `coarse` or far from Japan.
        """
        near = _is_within(NEAR_JAPAN, lat, lon)
        moving = near & ~coarse
        new = np.full((2, len(lat)), np.nan)
        new[0, moving], new[1, moving], gridded = datum.shift(
            lat[moving], lon[moving], backward=self.backward, grid=self.grid
        )
        country = _countries(lat[moving], lon[moving])
        remote = int(((lat[moving] < REMOTE_LAT_DEG) & ~gridded & (country == "")).sum())
        far = int((~near).sum())
        source, target = ("jgd2000", "tokyo") if self.backward else ("tokyo", "jgd2000")
        summary = Conversion(
            source=source,
            target=target,
            transformation=datum.THREE_PARAMETERS,
            positions=len(lat),
            converted=len(gridded),
            by_grid=int(gridded.sum()),
            by_three_parameters=int((~gridded).sum()),
            left_whole_minutes=int((near & coarse).sum()),
            left_outside_japan=far,
            remote=remote,
            warnings=tuple(self._warnings(Counter(filter(None, country)), remote, far)),
            skipped=tuple(skipped),
        )
        return new[0], new[1], summary

    def _warnings(self, abroad: Counter[str], remote: int, far: int) -> Iterator[str]:
        for country, count in abroad.items():
            yield (
                f"positions in or near {country}: {count:,}. They are moved, which is right for a "
                "Japanese catalogue; but that land's own surveys are not on Japan's Tokyo Datum"
            )
        if remote:
            advice = (
                "the grid has no cell for these" if self.grid else "--grid gsi covers their land"
            )
            yield (
                f"positions south of {REMOTE_LAT_DEG:g}°N: {remote:,}. On Japan's remote islands "
                f"three parameters can be 250 to 800 m off; {advice}"
            )
        if far:
            yield (
                "positions left alone because they are far from Japan, where the Tokyo Datum has "
                f"no meaning: {far:,}"
            )


def _is_within(box: tuple[float, float, float, float], lat: Floats, lon: Floats) -> Mask:
    west, east, south, north = box
    return (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)


def _countries(lat: Floats, lon: Floats) -> NDArray[np.str_]:
    """Name the country other than Japan that each position is in, or give an empty name."""
    inside = [_is_within(box, lat, lon) for _, box in _OTHER_COUNTRIES]
    return np.select(inside, [name for name, _ in _OTHER_COUNTRIES], "")
