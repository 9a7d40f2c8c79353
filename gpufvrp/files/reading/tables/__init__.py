"""Tables as people save them.

Every table takes one way: `cells/`, `columns/`, `rows/` and `joins/`. The other folders are the
kinds of table, which turn the result into parts of an instance.
"""
