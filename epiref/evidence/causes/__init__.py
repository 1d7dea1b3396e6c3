"""Why the code errs: the known patterns that its answers fit, and what each of them costs.

`patterns`, `directions` and `depths` list the known patterns, whose mathematics is in `surfaces`.
`alterations` lists the mistakes that any formula may have. `model` computes what code with some of
these would answer, and `fitting` finds the ones that match its answers, to within its rounding.
`explanation` splits the error among them, and `describing` makes the causes and budget of a report.
"""
