"""Ellipsoids, coordinates, notation, domains, datums and the reference."""
