"""Improving a price list."""
