"""Tables that are in no format of their own. `reader` is the way in.

`detection` finds the header and the ways to cut the lines into cells, `roles` says which column is
which, and `choice` takes one cut or refuses. `text_table` then reads every row by that `layout`.

1. The header is the line that names a latitude and a longitude. A row of units may follow it.
2. Commas, semicolons, tabs or bars separate the cells. Without them, cells that stand under their
   headers go by position, so one may be blank. Otherwise words are counted.
3. A row with too many or too few cells is bad if its neighbouring cells make as likely a position.
4. With no header, just one pair of columns must be able to be latitude and longitude. Degrees and
   minutes in columns of their own need a header.
5. Rules, titles and comments are passed over, with a warning if one looks like a row.
"""
