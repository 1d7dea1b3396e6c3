"""The sources' own numbers, set against what we compute."""
