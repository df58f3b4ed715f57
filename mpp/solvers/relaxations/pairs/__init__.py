"""The bound on pairs of prices."""
