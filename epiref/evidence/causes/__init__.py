"""Why the code errs: the known patterns that its answers fit, and what each of them costs.

`patterns` is the table. `fitting` finds the entries that the answers match, as far as the code's
`precision` can show. `explanation` splits the error among them, and `telling` reads that out.
"""
