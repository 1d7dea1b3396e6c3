"""How far each kind of figure may move before it counts as drift."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

Json: TypeAlias = Mapping[str, Any]

TOLERANCE_KM = 1e-6
FIXED = 1e-4  # of a figure that the same pairs decide: rounding alone can move it
SEARCHED = 0.05  # of an extreme, since one different bit sends the optimiser down another path
LIGHT = 1.0  # of one that the search does not settle on, once it has taken another path
_LUCKY = 9.0  # of one that it does not even climb to
_COUNTED = 0.5  # of the pairs with no answer, which often hang on the last bit


@dataclass(frozen=True)
class Drift:
    finding: str
    figure: str
    baseline: object
    now: object
    tolerance: float | None = None
    replay: str | None = None
    reason: str | None = None  # given where the difference is a correction of ours


@dataclass(frozen=True)
class Judge:
    name: str
    floor: float  # what any figure may move by
    light: float  # the share that a lightly searched extreme may move by besides

    @property
    def lucky(self) -> float:
        return SEARCHED if self.light == SEARCHED else _LUCKY

    def same(self, label: str, old: object, new: object) -> Iterator[Drift]:
        if old != new:
            yield Drift(self.name, label, old, new)

    def figure(
        self,
        label: str,
        old: float | None,
        new: float | None,
        share: float,
        *,
        scale: float | None = None,
        replay: str | None = None,
    ) -> Iterator[Drift]:
        if old is None or new is None:
            if old != new:
                yield Drift(self.name, label, old, new, None, replay)
            return
        tolerance = self.floor + share * (min(abs(old), abs(new)) if scale is None else scale)
        if not abs(new - old) <= tolerance:
            yield Drift(self.name, label, old, new, tolerance, replay)

    def reach(
        self, label: str, old: float | None, new: float | None, share: float
    ) -> Iterator[Drift]:
        """Under a kilometre, rounding or a fault at a point decides where a bound breaks."""
        was, now = (None if km is None else max(km, 1.0) for km in (old, new))
        if list(self.figure("", was, now, share)):
            yield Drift(self.name, label, old, new)

    def count(self, label: str, old: int, new: int) -> Iterator[Drift]:
        if bool(old) != bool(new) or abs(new - old) > _COUNTED * max(old, new) + 3 * old**0.5:
            yield Drift(self.name, label, old, new)

    def rows(
        self,
        what: str,
        old: Sequence[Json],
        new: Sequence[Json],
        *keys: str,
        **shares: float | None,
    ) -> Iterator[Drift]:
        """Rows matched by their keys. A column whose share is None must not change at all.

        A row that only the new run has is a new check, and no drift.
        """
        matched = {tuple(row[key] for key in keys): row for row in new}
        for row in old:
            key = tuple(row[key] for key in keys)
            label = " ".join([what, *(f"{x:g}" if isinstance(x, float) else str(x) for x in key)])
            if key not in matched:
                yield Drift(self.name, f"{label}: present", True, False)
                continue
            for column, share in shares.items():
                was, now = row[column], matched[key][column]
                if share is None:
                    yield from self.same(f"{label}: {column}", was, now)
                # A band that had too few fair pairs now takes its RMS from the short lines.
                elif (
                    "rms" not in column
                    or "short_pairs" in row
                    or not matched[key].get("short_pairs")
                ):
                    yield from self.figure(f"{label}: {column}", was, now, share)

    def series(self, label: str, old: Sequence[Any], new: Sequence[Any]) -> Iterator[Drift]:
        """The points of a figure, which can be matched only where the search was retraced."""
        if self.light == SEARCHED:
            yield from self.same(f"{label}: points", len(old), len(new))
            for i, (was, now) in enumerate(zip(old, new, strict=False)):
                yield from self.figure(f"{label}, point {i}", was, now, SEARCHED)
