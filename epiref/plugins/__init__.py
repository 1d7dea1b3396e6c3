"""What a method, a quantity and a calling option are, and the registry of named methods."""
