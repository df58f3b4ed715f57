"""Choosing a few products among many, be they listed or designs: one search, and one bound.

docs/selection.md defines their words, and says in which order to read the files.
"""
