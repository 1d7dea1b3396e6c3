"""How fast the boxes of a proof are closing. It is counted in boxes, so jobs play no part."""

from dataclasses import dataclass, field

STRETCH = 120_000  # the boxes over which a rate is taken
_STEADY = 4.0  # the most by which two rates can differ
_HOPELESS = 10  # times the limit on boxes


@dataclass
class Pace:
    """The share of the first cover that has met the goal, and the latest rates of that."""

    most_boxes: int
    done: float = 0.0
    _rates: list[float] = field(default_factory=list)
    _boxes: int = 0
    _closed: float = 0.0

    def add(self, boxes: int, closed: float) -> None:
        self.done += closed
        self._boxes += boxes
        self._closed += closed
        if self._boxes >= STRETCH:
            self._rates.append(self._closed / self._boxes)
            self._boxes, self._closed = 0, 0.0

    @property
    def is_hopeless(self) -> bool:
        """Whether the rate is steady and far too low.

        One that is still falling fast is no such sign: the boxes are closing in on a point, such
        as a pole, and may soon be done with it.
        """
        if len(self._rates) < 2:
            return False
        slower, faster = sorted(self._rates[-2:])
        reach = faster * self.most_boxes * _HOPELESS
        return faster <= _STEADY * slower and reach < 1 - self.done
