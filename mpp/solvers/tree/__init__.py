"""Branch and bound: the one tree, and the boxes of price lists that it divides."""
