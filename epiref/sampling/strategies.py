"""Hypothesis strategies for pairs. `epiref.testing` exports them; the search uses them too."""

from hypothesis import HealthCheck, Phase, Verbosity, given, settings
from hypothesis import seed as seeded
from hypothesis import strategies as st

from epiref.earth.pairs import Floats, Pair, Pairs
from epiref.errors import EpirefError, unknown
from epiref.sampling.fair import best_sampler, fair_lines, generator
from epiref.sampling.hard import KINDS, Dice, lines_of_kind, yields
from epiref.sampling.space import Space

# Hypothesis mixes in numbers that it finds in whatever source files happen to be imported.
# None lies in this range, so the examples depend on the seed alone.
_BASE, _STEPS = 3 * 2**80 + 1, 2**40
_RAW = st.integers(_BASE, _BASE + _STEPS - 1)
_TRIES = 32  # of a kind for each example, as a narrow domain turns most away


def pairs_in(space: Space, kind: str | None = None) -> st.SearchStrategy[Pair]:
    """Pairs inside a space: of one kind of hard geometry, or of all that it has."""
    if kind is not None and kind not in KINDS:
        raise unknown("kind of pair", kind, KINDS)
    if space.domain.pairs:
        inside = space.keep(Pairs.of(space.domain.pairs)).pairs
        if kind or not inside.size:
            raise EpirefError(f"no {kind or 'such'} pair can be drawn from {space.domain}")
        return st.sampled_from([inside.row(i) for i in range(inside.size)])
    best_sampler(space)  # refuses an empty space
    kinds = [name for name in yields(space) if kind in (None, name)]
    if kind and not kinds:
        raise EpirefError(f"the domain has no {kind} pair: {space.domain}")
    return _pair(space, kinds, kind is None)


@st.composite
def _pair(draw: st.DrawFn, space: Space, kinds: list[str], any_kind: bool) -> Pair:
    kind = draw(st.sampled_from(kinds or ["edges"]))
    rng = generator(draw(_RAW) - _BASE, "example")
    plain = draw(st.integers(0, 15))  # shrinks to the zeros that make a kind's simplest pair

    def uniform() -> Floats:
        numbers = rng.random(_TRIES)
        if numbers[-1] * 12 >= plain:
            numbers[0] = 0.0
        return numbers

    for _ in range(100):
        if (lines := lines_of_kind(kind, Dice(space, uniform))).size:
            return lines.pairs.row(0)
        if any_kind:
            break
    if not any_kind:
        draw(st.nothing())
    return fair_lines(space, rng, 1).pairs.row(0)


def examples(space: Space, seed: int, count: int) -> Pairs:
    """What Hypothesis draws from the strategy, gathered so that code can take it in one batch."""
    drawn: list[Pair] = []

    @seeded(seed)
    @settings(
        max_examples=count,
        database=None,
        deadline=None,
        derandomize=False,
        backend="hypothesis",
        phases=[Phase.generate],
        verbosity=Verbosity.quiet,
        suppress_health_check=list(HealthCheck),
    )
    @given(pairs_in(space))
    def gather(pair: Pair) -> None:
        drawn.append(pair)

    gather()
    return Pairs.of(drawn)
