"""Taylor models: arithmetic whose results are sure to hold the true value on a whole box."""
