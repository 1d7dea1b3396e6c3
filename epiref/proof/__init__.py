"""Proofs that an error bound holds at every pair of a domain.

`tracing.tracer.trace` records a function's arithmetic as a `traces.TracedCode`, and `prover.prove`
bounds its error. The domain is covered with `boxes` of pairs. On each box, `box_errors` compares
the trace (evaluated by `pieces`) with the exact `geodesic`, both as `taylor` models.
`branch_and_bound` halves the boxes whose error is not yet under the bound.
"""
