"""The report of `epiref compare`: a table of methods against bands of distance, and a figure."""
