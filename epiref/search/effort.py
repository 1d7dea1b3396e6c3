"""How hard to look. It depends on the code's speed class, and never on a clock."""

from dataclasses import dataclass, replace

from epiref.running.subject import Speed

# Baselines rest on the panel, so a released version of it is never edited: not its sizes here,
# nor the way that `sampling` draws its pairs. The search that follows it is free to improve.
PANEL_VERSION = 2


@dataclass(frozen=True)
class Effort:
    """The size of the panel, and then of the search that follows it."""

    samples: int  # fair samples
    chunk: int  # pairs in one call
    hard: int  # tries at hard geometry
    short: int  # short lines
    starts: int  # of the climb to the worst pair
    moves: int  # trial moves for each start in each round
    rounds: int
    checks: int  # pairs for each property
    other: tuple[int, int, int] = (0, 0, 0)  # fair, hard and short pairs in the other style


_OTHER = (16_384, 24_576, 65_536)
_EFFORTS: dict[Speed, Effort] = {
    "vectorised": Effort(1_000_000, 65_536, 262_144, 131_072, 16, 24, 40, 8192, _OTHER),
    "looped": Effort(200_000, 4096, 49_152, 65_536, 12, 12, 30, 2048, _OTHER),
    "heavy": Effort(100_000, 2048, 24_576, 65_536, 8, 8, 24, 1024, _OTHER),
}
SURVEY = Effort(65_536, 65_536, 32_768, 16_384, 12, 12, 24, 2048)
QUICK = Effort(2048, 2048, 2048, 0, 4, 16, 16, 0)


def effort_for(speed: Speed, samples: int | None) -> Effort:
    """The default effort. Fewer samples thin the other parts too, but not past a floor."""
    effort = _EFFORTS[speed]
    if samples is None:
        return effort
    share = min(samples / effort.samples, 1.0)
    hard, rest = max(share, 1 / 4), max(share, 1 / 16)
    return replace(
        effort,
        samples=samples,
        hard=int(effort.hard * hard),
        short=int(effort.short * rest),
        other=(int(_OTHER[0] * rest), int(_OTHER[1] * hard), int(_OTHER[2] * rest)),
    )
