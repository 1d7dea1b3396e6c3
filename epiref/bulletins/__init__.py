"""Finding which formula made a bulletin's distances."""
