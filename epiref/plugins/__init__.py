"""What a method is, how it is found, and how it is called."""
