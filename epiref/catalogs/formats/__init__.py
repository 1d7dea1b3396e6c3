"""One module for each file format, or for each family of formats that one library reads.

Each has `recognises(sample)`, which tells whether a file is in its format, and
`read(sample, want, options)`. A *signature* is a pattern that only that format's lines match.
The formats that are read line by line share `lines` and `fixed_columns`.
"""
