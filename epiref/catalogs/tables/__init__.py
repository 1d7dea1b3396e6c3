"""Tables that are in no format of their own. `reader` is the way in.

`detection` finds the header and the ways to cut the lines into cells, `roles` says which column is
which, and `choice` takes one cut or refuses. `text_table` then reads every row by that `layout`.
"""
