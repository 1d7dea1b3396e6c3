"""Figures. Colours are Okabe and Ito's, and viridis, which all read without colour vision."""
