"""Where a job's pairs come from: a domain or a list. Both offer the same few operations."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator

from epiref.earth.pairs import Mask
from epiref.sampling.fair import best_sampler, fair_lines, generator
from epiref.sampling.hard import hard_lines, yields
from epiref.sampling.listing import Listing
from epiref.sampling.short import lengths_km, short_lines
from epiref.sampling.space import Lines, Space
from epiref.search.effort import Effort
from epiref.search.tallies.tally import Stratum

# A `scout` is a few hard pairs that go first, so that a hang is met in a small batch. A list is
# tried `again` in the code's other style.
ChunkKind: TypeAlias = Literal["scout", "hard", "fair", "short", "listed", "again"]

_SCOUT_PAIRS = 1024
EARLY_SAMPLES = 262_144
BUDGET_SAMPLES = 1_000_000
_OTHER_STYLE_CHUNK = 8192


class Chunk(NamedTuple):
    """A part of the panel, which one call answers."""

    kind: ChunkKind
    other_style: bool
    number: int  # among those of its kind and style
    start: int
    size: int
    total: int  # the pairs in all chunks of its kind and style
    stratified: bool = False

    @property
    def is_hard(self) -> bool:
        return self.kind in ("scout", "hard")

    @property
    def repeats(self) -> bool:
        """Whether its pairs have been counted before."""
        return self.kind == "again"

    @property
    def is_early(self) -> bool:
        """Whether the other quantities are judged on it, and faults are placed."""
        return self.kind not in ("fair", "listed") or self.start < EARLY_SAMPLES

    @property
    def is_bulk(self) -> bool:
        """Whether it comes after the fair samples that a budget is made of."""
        return self.kind == "fair" and self.start >= BUDGET_SAMPLES

    @property
    def feeds_budget(self) -> bool:
        return self.kind == "fair" and not (self.other_style or self.is_bulk)

    @property
    def stratum(self) -> Stratum:
        if self.other_style or self.is_hard:
            return "other"
        return "short" if self.kind == "short" else "fair"


def _chunks(kind: ChunkKind, other_style: bool, total: int, most: int) -> Iterator[Chunk]:
    for number, start in enumerate(range(0, total, most)):
        yield Chunk(kind, other_style, number, start, min(most, total - start), total)


@dataclass(frozen=True)
class DomainPairs:
    """Every pair of a domain, of which the panel is a sample."""

    space: Space
    for_program: bool = False  # a program would get the last bit above zero as 324 decimals
    probed: Lines | None = field(default=None, compare=False)  # their answers count too

    searchable: ClassVar[bool] = True  # a pair that is moved a little is still one of its own

    @property
    def latitudes(self) -> tuple[float, float]:
        """Those that an epicentre can have."""
        return self.space.latitudes

    def chunks(self, effort: Effort, both_styles: bool) -> list[Chunk]:
        """The panel."""
        # Both are cached for the workers to inherit, and the first refuses an empty domain.
        best_sampler(self.space)
        yields(self.space)
        chunks = self._in_style(False, effort.chunk, effort.samples, effort.hard, effort.short)
        if both_styles:
            chunks += self._in_style(True, _OTHER_STYLE_CHUNK, *effort.other)
        return chunks

    def _in_style(self, other: bool, most: int, fair: int, hard: int, short: int) -> list[Chunk]:
        return [
            *_chunks("scout", other, _SCOUT_PAIRS, _SCOUT_PAIRS),
            *_chunks("hard", other, hard, most),
            *_chunks("fair", other, fair, most),
            *_chunks("short", other, short if lengths_km(self.space) else 0, most),
        ]

    def lines(self, chunk: Chunk, seed: int) -> Lines:
        purpose = f"other {chunk.kind}" if chunk.other_style else chunk.kind
        rng = generator(seed, purpose, chunk.number)
        if chunk.kind == "fair":
            return fair_lines(self.space, rng, chunk.size, stratified=chunk.stratified)
        if chunk.kind == "short":
            return short_lines(self.space, seed, chunk.total, chunk.start, chunk.size)
        lines = self.hard(rng, chunk.size)
        return Lines.join([self.probed, lines]) if chunk.kind == "scout" and self.probed else lines

    def ordinary(self, rng: Generator, count: int) -> Lines:
        """Pairs that stand for the whole."""
        return fair_lines(self.space, rng, count)

    def hard(self, rng: Generator, tries: int) -> Lines:
        lines = hard_lines(self.space, rng, tries)
        if self.for_program:
            for column in lines.pairs:
                column[abs(column) < 1e-30] *= 0
        return lines

    def assorted(self, ordinary: Lines, worst: Lines, rng: Generator, count: int) -> Lines:
        """Pairs of every sort: a few of the ordinary ones, hard geometry, and the worst so far."""
        return Lines.join([ordinary.take(slice(count // 4)), self.hard(rng, count), worst])

    def holds(self, lines: Lines) -> Mask:
        """Which of these lines are its own, so that their answers count."""
        shallowest, deepest = self.space.depths_km
        in_depth = (lines.depth_km >= shallowest) & (lines.depth_km <= deepest)
        return self.space.holds(lines) & in_depth

    def names(self, line: Lines) -> tuple[str | None, str | None]:
        """The event and the station."""
        return None, None

    def outside_domain(self, reached: int) -> int:
        """How many pairs that were asked for lie outside the domain, if this many lie inside."""
        return 0


@dataclass(frozen=True)
class ListedPairs:
    """The pairs of a list that lie in a domain. The panel is all of them."""

    space: Space
    listing: Listing

    searchable: ClassVar[bool] = False

    @cached_property
    def latitudes(self) -> tuple[float, float]:
        return float(self.listing.events.lat.min()), float(self.listing.events.lat.max())

    def chunks(self, effort: Effort, both_styles: bool) -> list[Chunk]:
        """The other style gets all of the list too, or an even spread if it is long."""
        total = self.listing.size
        chunks = list(_chunks("listed", False, total, effort.chunk))
        if both_styles:
            chunks.append(Chunk("again", True, 0, 0, min(total, sum(effort.other)), total))
        return chunks

    def lines(self, chunk: Chunk, seed: int) -> Lines:
        if chunk.kind == "again":
            return self._inside(np.arange(0, chunk.total, -(-chunk.total // chunk.size)))
        return self._inside(np.arange(chunk.start, chunk.start + chunk.size))

    def _inside(self, serials: np.ndarray) -> Lines:
        lines = self.listing.lines(self.space, serials)
        inside = self.space.holds(lines)
        return lines if inside.all() else lines.take(inside)

    def ordinary(self, rng: Generator, count: int) -> Lines:
        return self._inside(self.listing.spread(count))

    def hard(self, rng: Generator, tries: int) -> Lines:
        return self._inside(np.arange(0))

    def assorted(self, ordinary: Lines, worst: Lines, rng: Generator, count: int) -> Lines:
        return Lines.join([worst, ordinary])

    def holds(self, lines: Lines) -> Mask:
        return self.space.holds(lines) & (lines.serial >= 0)

    def names(self, line: Lines) -> tuple[str | None, str | None]:
        if not self.listing.crossed:
            return None, None
        event, station = self.listing.ends(line.serial.astype(int))
        return self.listing.events.names[event[0]], self.listing.stations.names[station[0]]

    def outside_domain(self, reached: int) -> int:
        return max(self.listing.size - reached, 0)


PairSource: TypeAlias = DomainPairs | ListedPairs
