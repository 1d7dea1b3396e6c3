"""Figures, in colours that suit colour-blind readers: Okabe and Ito's, viridis and YlGnBu."""
