"""Polynomials in a box's variables, each of which runs from −1 to 1, for many boxes at once."""

from functools import cache, cached_property
from itertools import combinations_with_replacement

import numpy as np

from epiref.earth.pairs import Floats, Ints

ORDER = 4
VARIABLES = 4
Variables = tuple[int, ...]


@cache
def monomials(variables: Variables) -> dict[Variables, int]:
    """Map each monomial to its row, in order of degree. x₀²x₂ is written (0, 0, 2)."""
    by_degree = (combinations_with_replacement(variables, k) for k in range(ORDER + 1))
    return {term: row for row, term in enumerate(term for terms in by_degree for term in terms)}


@cache
def _degree_starts(variables: Variables) -> list[int]:
    """The first row of each degree, followed by the number of rows."""
    return [sum(len(term) < k for term in monomials(variables)) for k in range(ORDER + 2)]


@cache
def _rows_among(variables: Variables, among: Variables) -> Ints:
    return np.array([monomials(among)[term] for term in monomials(variables)])


@cache
def _square_rows(variables: Variables) -> list[int]:
    return [monomials(variables)[v, v] for v in variables]


@cache
def _product_plan(
    first: Variables, second: Variables, lowest: tuple[int, int]
) -> list[tuple[int, slice, Ints | slice]]:
    """List each row of the first factor, the rows that it multiplies, and the products' rows."""
    place, others = monomials(union(first, second)), list(monomials(second))
    starts = _degree_starts(second)
    plan: list[tuple[int, slice, Ints | slice]] = []
    for term, row in monomials(first).items():
        met = slice(starts[lowest[1]], starts[ORDER + 1 - len(term)])
        targets = [place[tuple(sorted(term + other))] for other in others[met]]
        if targets and len(term) >= lowest[0]:
            run = range(targets[0], targets[-1] + 1)  # a slice is faster, where it will do
            where = slice(run.start, run.stop) if targets == list(run) else np.array(targets)
            plan.append((row, met, where))
    return plan


def union(first: Variables, second: Variables) -> Variables:
    return first if first == second else tuple(sorted({*first, *second}))


class Polynomial:
    """A polynomial on each box: `terms` has a row for each monomial, and a column for each box.

    Its properties are cached, so `terms` must not change after the first use.
    """

    def __init__(self, variables: Variables, terms: Floats) -> None:
        self.variables, self.terms = variables, terms

    @property
    def centre(self) -> Floats:
        value: Floats = self.terms[0]
        return value

    @cached_property
    def sizes(self) -> list[Floats]:
        """For each degree, an upper limit on the absolute sum of its terms."""
        sizes, starts = abs(self.terms), _degree_starts(self.variables)
        rest = (sizes[starts[k] : starts[k + 1]].sum(axis=0) for k in range(1, ORDER + 1))
        return [sizes[0], *rest] if self.variables else [sizes[0]]

    @cached_property
    def spread(self) -> Floats:
        """The most that the polynomial can differ from its value at the centre."""
        return sum(self.sizes[2:], self.sizes[1]) if self.variables else np.zeros(len(self.centre))

    def reach(self) -> tuple[Floats, Floats]:
        """How far the polynomial can fall and rise from the centre, given that x² ≥ 0."""
        squares = self.terms[_square_rows(self.variables)]
        upward, downward = np.maximum(squares, 0).sum(axis=0), np.minimum(squares, 0).sum(axis=0)
        return self.spread - upward, self.spread + downward

    @cached_property
    def powers(self) -> list[tuple["Polynomial", Floats]]:
        """Powers 2 to ORDER of the part that varies, each with a limit on the terms cut off."""
        powers: list[tuple[Polynomial, Floats]] = []
        power, lost = self, np.zeros(len(self.centre))
        for k in range(1, ORDER):
            power, cut = power.times(self, (k, 1))
            lost = lost * self.spread + cut
            powers.append((power, lost))
        return powers

    def among(self, variables: Variables) -> Floats:
        """Lay out the coefficients for a larger set of variables."""
        if variables == self.variables:
            return self.terms
        terms = np.zeros((len(monomials(variables)), self.terms.shape[1]))
        terms[_rows_among(self.variables, variables)] = self.terms
        return terms

    def without(self, variable: int) -> tuple["Polynomial", Floats]:
        """Drop the terms that have a variable, and also return an upper limit on their sum."""
        rest = tuple(v for v in self.variables if v != variable)
        others = [row for term, row in monomials(self.variables).items() if variable in term]
        kept = Polynomial(rest, self.terms[_rows_among(rest, self.variables)])
        return kept, abs(self.terms[others]).sum(axis=0)

    def plus(self, other: "Polynomial") -> "Polynomial":
        variables = union(self.variables, other.variables)
        return Polynomial(variables, self.among(variables) + other.among(variables))

    def times(
        self, other: "Polynomial", lowest: tuple[int, int] = (0, 0)
    ) -> tuple["Polynomial", Floats]:
        """Multiply, and also return an upper limit on the terms above ORDER, which are cut off.

        `lowest` gives the lowest degree that is used of each factor.
        """
        if len(self.variables) > len(other.variables):
            return other.times(self, lowest[::-1])
        cut = np.zeros(len(self.centre))
        if not self.variables:
            return Polynomial(other.variables, other.terms * self.centre), cut
        variables = union(self.variables, other.variables)
        terms = np.zeros((len(monomials(variables)), len(cut)))
        for row, met, targets in _product_plan(self.variables, other.variables, lowest):
            terms[targets] += self.terms[row] * other.terms[met]
        beyond = np.zeros(len(cut))
        for k in range(1, ORDER + 1):
            beyond += other.sizes[ORDER + 1 - k]
            cut += self.sizes[k] * beyond
        return Polynomial(variables, terms), cut
