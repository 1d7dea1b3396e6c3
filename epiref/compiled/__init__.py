"""Routines in Fortran, C and C++: building one, reading its signature, and calling it in a loop."""
