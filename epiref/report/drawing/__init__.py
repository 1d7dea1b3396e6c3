"""Figures. Their colours (Okabe and Ito's, viridis, YlGnBu) all read without colour vision."""
