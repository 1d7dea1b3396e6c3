"""Bounds that hold everywhere: `tracing.tracer.trace` reads code, and `prover.prove` bounds it."""
