"""The output of `relocate` and `traveltimes`."""
