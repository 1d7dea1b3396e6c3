"""Tables that are in no format of their own. `reader` is the way in.

`detection` and `headerless` propose layouts, `roles` says which column is which in each, and
`candidates` chooses among them. `text_table` then reads every row by the chosen `layout`.
"""
