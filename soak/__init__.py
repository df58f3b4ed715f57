"""A seeded cross-check of mpp against itself, on markets too large to enumerate: no bound may fall below any value.

The families in `selection` are small instead, and are checked against a list of every line.
"""
