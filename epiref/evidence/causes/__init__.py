"""Why the code errs: the known patterns that its answers fit, and what each of them costs.

`patterns` is the table of known patterns, and `model` computes what code with some of them would
answer. `fitting` finds the ones that match the code's answers, to within its rounding.
`explanation` splits the error among them, and `telling` makes the causes and budget of a report.
"""
