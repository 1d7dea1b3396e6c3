"""The descriptions of methods and their claims, as a report holds them."""

from dataclasses import dataclass

from epiref.plugins.method import Method


@dataclass(frozen=True)
class ClaimEntry:
    id: str
    bound_km: float
    domain: str
    verdict: str
    statement: str
    variant: bool
    bound_relative: float | None = None


@dataclass(frozen=True)
class MethodEntry:
    name: str
    source: str
    formula: str
    notes: str
    ellipsoid: str
    domain: str
    gives: tuple[str, ...]
    claims: tuple[ClaimEntry, ...]
    built_in: bool = False


def entry(method: Method) -> MethodEntry:
    claims = tuple(
        ClaimEntry(
            c.id,
            c.bound_km,
            str(c.domain.filled_from(method.domain)),
            c.verdict,
            c.statement,
            c.variant,
            c.bound_relative,
        )
        for c in method.claims
    )
    return MethodEntry(
        name=method.name,
        source=method.source,
        formula=method.formula,
        notes=method.notes,
        ellipsoid=method.ellipsoid.name,
        domain=str(method.domain),
        gives=tuple(quantity.name for quantity in method.functions),
        claims=claims,
        built_in=method.built_in,
    )
