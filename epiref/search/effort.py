"""How many pairs a search tries. That depends on the code's speed class, and never on a clock."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from epiref.running.subject import Speed

# Baselines rest on the panel, so a released version of it is never edited: not its sizes here,
# nor the way that `sampling` draws its pairs. The search that follows it is free to improve.
# Version 1 had no fingerprints, so its baselines are rerun on version 2. Version 3 differs from 2
# only in that it is the same on every processor: see `Space.draws_in_single_precision`.
PANEL_VERSION = 3
OLDEST_PANEL_VERSION = 2  # that can still be drawn

EffortLevel: TypeAlias = Literal["full", "light"]  # the choices of --effort


@dataclass(frozen=True)
class Effort:
    """The size of the panel, and of the search for the worst pairs that follows it."""

    samples: int  # fair samples
    chunk: int  # pairs in one call of the code
    hard: int  # tries at hard geometry, such as poles and antipodes
    short: int  # short lines
    starts: int  # pairs from which the search for the worst one starts
    moves: int  # trial moves for each start in each round
    rounds: int
    checks: int  # pairs for each property
    other: tuple[int, int, int] = (0, 0, 0)  # fair, hard and short pairs in the other style of call
    is_light: bool = False

    def for_each_range(self) -> "Effort":
        """The effort of the searches at local, regional and teleseismic range."""
        return replace(QUICK, samples=256, hard=256, rounds=0) if self.is_light else QUICK

    def for_advice(self) -> "Effort":
        """The effort with which a built-in formula is tested before it is recommended."""
        if self.is_light:
            return replace(QUICK, rounds=2)
        return replace(QUICK, samples=8192, hard=16_384, starts=8)


_OTHER_STYLE = (16_384, 24_576, 65_536)
_FULL: dict[Speed, Effort] = {
    "vectorised": Effort(1_000_000, 65_536, 262_144, 131_072, 16, 24, 40, 8192, _OTHER_STYLE),
    "looped": Effort(200_000, 4096, 49_152, 65_536, 12, 12, 30, 2048, _OTHER_STYLE),
    "heavy": Effort(100_000, 2048, 24_576, 65_536, 8, 8, 24, 1024, _OTHER_STYLE),
}
_LIGHT = Effort(2000, 4096, 4096, 1024, 8, 8, 18, 512, (256, 2048, 512), is_light=True)
SURVEY = Effort(
    65_536, 65_536, 32_768, 16_384, 12, 12, 24, 2048
)  # in the bare audit, with no claim
QUICK = Effort(2048, 2048, 2048, 0, 4, 16, 16, 0)


def effort_for(speed: Speed, samples: int | None, level: EffortLevel = "full") -> Effort:
    """The effort for code of some speed. Fewer samples thin the rest of the panel, to a floor."""
    full = _FULL[speed]
    if level == "light":
        return replace(_LIGHT, samples=samples or _LIGHT.samples, chunk=full.chunk)
    if samples is None:
        return full
    share = min(samples / full.samples, 1.0)
    hard_share, other_share = max(share, 1 / 4), max(share, 1 / 16)
    fair, hard, short = _OTHER_STYLE
    return replace(
        full,
        samples=samples,
        hard=int(full.hard * hard_share),
        short=int(full.short * other_share),
        other=(int(fair * other_share), int(hard * hard_share), int(short * other_share)),
    )
