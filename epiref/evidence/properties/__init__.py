"""Rules that any distance should keep, such as symmetry, each tested apart from the verdict."""
