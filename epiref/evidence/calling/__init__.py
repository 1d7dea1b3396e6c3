"""How the code was called, and which other way of calling would fit its answers better."""
