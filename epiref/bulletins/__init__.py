"""Which formula made a bulletin's distances."""
