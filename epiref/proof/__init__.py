"""Bounds that hold everywhere.

`tracing.tracer.trace` records a function's arithmetic as a `traces.TracedCode`, and `prover.prove`
bounds its error. The domain is covered with `boxes`. On each, `box_errors` sets the trace (run in
`pieces`) against the `geodesic`, in `taylor` models. `branch_and_bound` halves those that fail.
"""
