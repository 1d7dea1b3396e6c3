"""The cost of proofs, each as a ratio to the audit that it adds to. It takes a few minutes.

Usage: python benchmarks/proof.py
"""

import time

from run import EPIREF, measure

from epiref.earth.domain import GLOBE, Domain
from epiref.plugins import registry
from epiref.proof.prover import prove
from epiref.proof.tracing.tracer import trace
from epiref.running.workers import Workers, all_cores
from epiref.sampling.space import Space

TAIWAN = Domain(max_distance_km=500, mean_lat_deg=(18, 30))


def timed(name, domain, bound_km, relative=0.0, seen_km=0.0, **options):
    method, start = registry.named(name), time.perf_counter()
    proof = prove(
        trace(method.function, "arrays"),
        Space(domain, method.ellipsoid),
        bound_km,
        relative,
        seen_km,
        lambda pairs: method.function(*pairs),
        Workers(all_cores()),
        **options,
    )
    seconds = time.perf_counter() - start
    outcome = f"at most {proof.upper_km:.5g} km" if proof.proved else proof.reason
    print(f"{name}, {domain}: {outcome}; {proof.boxes:,} boxes in {seconds:.1f} s")
    return seconds


if __name__ == "__main__":
    claims_s = timed("hsu", TAIWAN, 0.1, seen_km=0.08915, tighten=0.02)
    claims_s += timed("richter", TAIWAN, 0.1, seen_km=0.07715, tighten=0.02)
    bare_s, _ = measure(EPIREF, "audit")
    print(f"  these two take {claims_s / bare_s:.2f} of the bare audit's {bare_s:.1f} s")
    globe_s = timed("haversine", GLOBE, 38.2)
    search_s, _ = measure(EPIREF, "audit", "haversine", "--max-error", "38.2km")
    print(f"  {globe_s / search_s:.1f} times the search's {search_s:.1f} s")
    timed("haversine", GLOBE, 0.01, 0.006)
