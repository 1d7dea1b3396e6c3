"""Where a job's pairs come from: a domain or a list. Both offer the same few operations."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil
from typing import ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator

from epiref.earth.domain import GLOBE, Domain
from epiref.earth.pairs import Mask
from epiref.sampling.fair import best_sampler, fair_lines, generator
from epiref.sampling.hard import hard_lines, yields
from epiref.sampling.listing import Listing
from epiref.sampling.short import lengths_km, short_lines
from epiref.sampling.space import Lines, Space
from epiref.search.effort import Effort
from epiref.search.tallies.tally import Stratum

# A domain has `hard` geometry, `fair` samples and `short` lines. Its `scout` is a few hard pairs
# that go first, so that a hang is met in a small batch. A list has its `listed` pairs, which are
# tried `again` in the code's other style of call.
ChunkKind: TypeAlias = Literal["scout", "hard", "fair", "short", "listed", "again"]

_SCOUT_PAIRS = 1024
EARLY_SAMPLES = 262_144  # the fair samples on which every quantity is judged
BUDGET_SAMPLES = 1_000_000  # the fair samples that give the RMS of each stage
_OTHER_STYLE_CHUNK = 8192


class Chunk(NamedTuple):
    """A part of the panel, which is drawn and tried in one go."""

    kind: ChunkKind
    other_style: bool
    number: int  # among the chunks of its kind and style
    start: int  # the index of its first pair among theirs
    size: int
    total: int  # the pairs in all chunks of its kind and style
    stratified: bool = False

    @property
    def is_hard(self) -> bool:
        return self.kind in ("scout", "hard")

    @property
    def repeats(self) -> bool:
        """Whether the chunk's pairs have been counted before, in the other style of call."""
        return self.kind == "again"

    @property
    def is_early(self) -> bool:
        """Whether every quantity is judged on the chunk, and its pairs may enter the census."""
        return self.kind not in ("fair", "listed") or self.start < EARLY_SAMPLES

    @property
    def is_bulk(self) -> bool:
        """Whether the chunk is of fair samples that come after those used for the budget."""
        return self.kind == "fair" and self.start >= BUDGET_SAMPLES

    @property
    def feeds_budget(self) -> bool:
        return self.kind == "fair" and not (self.other_style or self.is_bulk)

    @property
    def stratum(self) -> Stratum:
        """The statistics that the chunk's answers feed."""
        if self.other_style or self.is_hard:
            return "other"
        return "short" if self.kind == "short" else "fair"


def _split_into_chunks(
    kind: ChunkKind, other_style: bool, total: int, per_chunk: int
) -> Iterator[Chunk]:
    for number, start in enumerate(range(0, total, per_chunk)):
        yield Chunk(kind, other_style, number, start, min(per_chunk, total - start), total)


@dataclass(frozen=True)
class DomainPairs:
    """Every pair of a domain, of which the panel is a sample."""

    space: Space
    # A program reads its pairs as text, in which the least float above zero has 324 decimals.
    for_program: bool = False
    # The lines on which it was learned how to call the code. Their answers count too.
    probed: Lines | None = field(default=None, compare=False)

    searchable: ClassVar[bool] = True  # a pair that is moved a little is still in the domain

    @property
    def latitudes(self) -> tuple[float, float]:
        """The least and greatest latitudes of an epicentre."""
        return self.space.latitudes

    def chunks(self, effort: Effort, both_styles: bool) -> list[Chunk]:
        """List the chunks of the panel."""
        # Call these here so that workers inherit their caches. The first refuses an empty domain.
        best_sampler(self.space)
        yields(self.space)
        chunks = self._chunks_of_style(
            False, effort.chunk, effort.samples, effort.hard, effort.short
        )
        if both_styles:
            chunks += self._chunks_of_style(True, _OTHER_STYLE_CHUNK, *effort.other)
        return chunks

    def _chunks_of_style(
        self, other: bool, per_chunk: int, fair: int, hard: int, short: int
    ) -> list[Chunk]:
        return [
            *_split_into_chunks("scout", other, _SCOUT_PAIRS, _SCOUT_PAIRS),
            *_split_into_chunks("hard", other, hard, per_chunk),
            *_split_into_chunks("fair", other, fair, per_chunk),
            *_split_into_chunks("short", other, short if lengths_km(self.space) else 0, per_chunk),
        ]

    def lines(self, chunk: Chunk, seed: int) -> Lines:
        """Draw the lines of one chunk."""
        purpose = f"other {chunk.kind}" if chunk.other_style else chunk.kind
        rng = generator(seed, purpose, chunk.number)
        if chunk.kind == "fair":
            return fair_lines(self.space, rng, chunk.size, stratified=chunk.stratified)
        if chunk.kind == "short":
            return short_lines(self.space, seed, chunk.total, chunk.start, chunk.size)
        lines = self.hard(rng, chunk.size)
        if chunk.kind == "scout" and self.probed:
            return Lines.join([self.probed, lines])
        return lines

    def ordinary(self, rng: Generator, count: int) -> Lines:
        """Draw a fair sample of the domain."""
        return fair_lines(self.space, rng, count)

    def hard(self, rng: Generator, tries: int) -> Lines:
        """Draw lines of hard geometry, such as poles and antipodes."""
        lines = hard_lines(self.space, rng, tries)
        if self.for_program:
            for column in lines.pairs:
                column[abs(column) < 1e-30] *= 0
        return lines

    def assorted(self, ordinary: Lines, worst: Lines, rng: Generator, count: int) -> Lines:
        """Mix a few ordinary lines, hard geometry, and the worst lines so far."""
        return Lines.join([ordinary.take(slice(count // 4)), self.hard(rng, count), worst])

    def holds(self, lines: Lines) -> Mask:
        """Mark the lines that belong to this source, whose answers therefore count."""
        shallowest, deepest = self.space.depths_km
        in_depth = (lines.depth_km >= shallowest) & (lines.depth_km <= deepest)
        return self.space.holds(lines) & in_depth

    def names(self, line: Lines) -> tuple[str | None, str | None]:
        """Name a line's event and station. Those of a domain have no names."""
        return None, None

    def outside_domain(self, reached: int) -> int:
        """Count the pairs that were given but lie outside the domain, as only a list's can."""
        return 0


@dataclass(frozen=True)
class ListedPairs:
    """The pairs of a list that lie in a domain. The panel is all of them."""

    space: Space
    listing: Listing
    asked: Domain = GLOBE  # the user's limits; the space is the part where the method is valid

    searchable: ClassVar[bool] = False

    @cached_property
    def latitudes(self) -> tuple[float, float]:
        return float(self.listing.events.lat.min()), float(self.listing.events.lat.max())

    def chunks(self, effort: Effort, both_styles: bool) -> list[Chunk]:
        """List the chunks. The other style of call gets every pair, or a spread of a long list."""
        total = self.listing.size
        chunks = list(_split_into_chunks("listed", False, total, effort.chunk))
        if both_styles:
            chunks.append(Chunk("again", True, 0, 0, min(total, sum(effort.other)), total))
        return chunks

    def lines(self, chunk: Chunk, seed: int) -> Lines:
        if chunk.kind == "again":
            return self._lines_in_domain(np.arange(0, chunk.total, ceil(chunk.total / chunk.size)))
        return self._lines_in_domain(np.arange(chunk.start, chunk.start + chunk.size))

    def _lines_in_domain(self, serials: np.ndarray) -> Lines:
        lines = self.listing.lines(self.space, serials)
        inside = self.space.holds(lines)
        return lines if inside.all() else lines.take(inside)

    def ordinary(self, rng: Generator, count: int) -> Lines:
        """Take pairs spread over the list."""
        return self._lines_in_domain(self.listing.spread(count))

    def hard(self, rng: Generator, tries: int) -> Lines:
        """Return no lines, since a list is tried on its own pairs alone."""
        return self._lines_in_domain(np.arange(0))

    def assorted(self, ordinary: Lines, worst: Lines, rng: Generator, count: int) -> Lines:
        return Lines.join([worst, ordinary])

    def holds(self, lines: Lines) -> Mask:
        """Mark the lines that come from the list and lie in the domain."""
        return self.space.holds(lines) & (lines.serial >= 0)

    def names(self, line: Lines) -> tuple[str | None, str | None]:
        """Name a line's event and station, if the list pairs each event with each station."""
        if not self.listing.crossed:
            return None, None
        event, station = self.listing.ends(line.serial.astype(int))
        return self.listing.events.names[event[0]], self.listing.stations.names[station[0]]

    def outside_domain(self, reached: int) -> int:
        """Count the pairs that were asked for but lie outside the domain, given those inside."""
        if self.asked == GLOBE:
            return max(self.listing.size - reached, 0)
        if self.asked.within(self.space.domain):
            return 0
        count = 0
        for chunk in _split_into_chunks("listed", False, self.listing.size, EARLY_SAMPLES):
            lines = self.space.solve(self.listing.pairs(chunk.start + np.arange(chunk.size)))
            is_asked = self.asked.holds(lines.pairs, lines.distance_km)
            count += int((is_asked & ~self.space.holds(lines)).sum())
        return count


PairSource: TypeAlias = DomainPairs | ListedPairs
