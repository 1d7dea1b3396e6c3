"""Child processes, which run foreign code and can be ended at any moment."""
