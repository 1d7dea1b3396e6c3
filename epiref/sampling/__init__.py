"""Choosing the pairs to try: fair samples, hard geometry, or a given list."""
