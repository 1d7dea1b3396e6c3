"""Which positions change datum, and where they go."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiref.earth import datum
from epiref.earth.pairs import Floats, Mask
from epiref.earth.sites import FileRead, Skipped

# West, east, south, north. Taiwan and the Kurils are inside, as they are in JMA's catalogue.
NEAR_JAPAN = (118, 158, 17, 50)
# South of this lie the Nansei, Daito, Ogasawara and Volcano Islands, each with its own survey.
REMOTE_LAT_DEG = 30.0


@dataclass(frozen=True)
class Conversion:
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
        """New positions, NaN for those left alone: the coarse ones, and those far from Japan."""
        west, east, south, north = NEAR_JAPAN
        near = (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
        moving = near & ~coarse
        new = np.full((2, len(lat)), np.nan)
        new[0, moving], new[1, moving], gridded = datum.shift(
            lat[moving], lon[moving], backward=self.backward, grid=self.grid
        )
        remote, far = int((lat[moving][~gridded] < REMOTE_LAT_DEG).sum()), int((~near).sum())
        warnings = []
        if remote:
            warnings.append(
                f"positions south of {REMOTE_LAT_DEG:g}°N: {remote:,}. On Japan's remote islands "
                "three parameters can be 250 to 800 m off; --grid gsi covers their land"
            )
        if far:
            warnings.append(
                f"positions left alone because they are far from Japan, where the Tokyo Datum has "
                f"no meaning: {far:,}"
            )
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
            warnings=tuple(warnings),
            skipped=tuple(skipped),
        )
        return new[0], new[1], summary
