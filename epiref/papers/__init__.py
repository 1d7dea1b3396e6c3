"""The numbers that the papers print, checked against our own computation."""
