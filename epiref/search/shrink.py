"""Making a counterexample readable.

Hypothesis shrinks only what it drew itself, one call at a time. Most counterexamples come from
the other parts of the search, and a call may launch a program, so this works in batches.
"""

from collections.abc import Callable, Iterator

from epiref.earth.pairs import Mask, Pair, Pairs

ROUNDS = 8
_DECIMALS = (-1, 0, 1, 2, 3, 4, 5, 6, 8, 10, 12)


def shrink(pair: Pair, shows: Callable[[Pairs], Mask], rounds: int = ROUNDS) -> Pair:
    """Round a pair to the fewest digits found for which `shows` is still true."""
    for _ in range(rounds):
        simpler = sorted(
            {p for p in _variants(pair) if _complexity(p) < _complexity(pair)}, key=_complexity
        )
        if not simpler:
            break
        still_shows = shows(Pairs.of(simpler))
        if not still_shows.any():
            break
        pair = simpler[int(still_shows.argmax())]
    return pair


def _complexity(pair: Pair) -> tuple[int, float, Pair]:
    """Make a key that sorts pairs by their digits, and then by the size of their coordinates."""
    return sum(len(repr(x)) + (x != 0) for x in pair), sum(map(abs, pair)), pair


def _variants(pair: Pair) -> Iterator[Pair]:
    """Yield a pair moved to Greenwich, mirrored, and rounded in whole or in part."""
    lat1, lon1, lat2, lon2 = pair
    dlon = lon2 - lon1 - 360 * round((lon2 - lon1) / 360)
    bases = [pair, (lat1, 0.0, lat2, dlon), (-lat1, lon1, -lat2, lon2), (lat1, -lon1, lat2, -lon2)]
    for base in bases:
        yield base
        for digits in _DECIMALS:
            yield _rounded(base, digits, range(4))
    for which in ([0], [1], [2], [3], [0, 2], [1, 3]):
        for digits in (-3, *_DECIMALS):
            yield _rounded(pair, digits, which)


def _rounded(pair: Pair, digits: int, which: range | list[int]) -> Pair:
    """Round the chosen coordinates of a pair. Adding zero turns −0.0 into 0.0."""
    lat1, lon1, lat2, lon2 = (
        round(x, digits) + 0.0 if i in which else x for i, x in enumerate(pair)
    )
    return lat1, lon1, lat2, lon2
