"""The bounds on a box of price lists, one folder each, and the multipliers that bring the rules into them."""
