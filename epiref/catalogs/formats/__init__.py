"""One module for each format of file, or for each family that one library reads.

Each has `recognised(sample)`, which says whether a file is its own, and `read(sample, want, how)`.
Those that are read line by line share `lines` and `fixed_columns`.
"""
