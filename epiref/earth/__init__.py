"""The Earth: ellipsoids, notation, domains, datums, named sites and the reference."""
