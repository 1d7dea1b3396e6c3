"""Reading a function's arithmetic, by calling it on stand-ins for numbers."""
