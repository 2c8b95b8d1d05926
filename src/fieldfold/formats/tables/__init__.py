"""Tables that people and spreadsheets make. They are read in stages, each of which has a module:

1. `delimited` and `xlsx` give rows of cells.
2. `sections` sorts the rows into titles, captions and numbers, by `heading`, `labels` and `cells`.
3. `traces` gives every number its frequency, position and meaning, in one set of units.
4. `arrangement` lays the traces out on a grid or a list, with `readback` for scattered positions.
5. `components` chooses the columns that give the field, and finds its basis.

`field_table` runs the last three. Whatever changes a value is stated by the file, proved by the
data, or asked for; `account` records how each column and caption was taken.
"""
