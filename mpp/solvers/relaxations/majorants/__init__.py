"""Bounds for logit and first choice that are sums of one broken line for each price."""
