"""Where a method errs and why, read from the record of a search."""
