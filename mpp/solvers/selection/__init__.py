"""Choosing a few products among many, be they listed or designs: one search, and one bound."""
