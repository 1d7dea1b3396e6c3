"""The cost of proofs, each as a ratio to the audit that it adds to.

Usage: python benchmarks/proof.py
"""

import time

from run import EPIREF, measure

from epiref.running.workers import Workers, all_cores
from epiref.verdicts import explain
from epiref.verdicts.bare import bare_audit
from epiref.verdicts.request import Request


def bare_s(prover):
    explain.prove, start = prover, time.perf_counter()
    bare_audit(Request(), Workers(all_cores()), warn=print)
    return time.perf_counter() - start


if __name__ == "__main__":
    provers = [explain.prove, lambda record, workers: None]
    times = [bare_s(prover) for prover in provers * 2]
    with_s, without_s = min(times[::2]), min(times[1::2])
    print(f"bare audit: {with_s:.1f} s, and {without_s:.1f} s without its proofs")
    print(f"  they add {with_s / without_s - 1:.2f} of its time")
    globe = (EPIREF, "audit", "haversine", "--max-error", "38.2km")
    (proved_s, proved_mb), (search_s, _) = measure(*globe, "--prove"), measure(*globe)
    print(f"haversine on the globe: proved in {proved_s:.1f} s and {proved_mb:.0f} MB")
    print(f"  {proved_s / search_s:.1f} times the search's {search_s:.1f} s")
