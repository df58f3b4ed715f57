"""The natural temperature of a market, of which every temperature of a search is a share."""

_BUMP_GROWTH = 0.4  # The bumps on a revenue curve grow with this power of a product's buyers.


def bump_size(value: float, buyers: float, products: int) -> float:
    """The size of the bumps on a revenue curve: one purchase, growing slowly with the buyers of a product."""
    buyers = max(1, buyers)
    return max(abs(value) / buyers * (buyers / products) ** _BUMP_GROWTH, 1e-9)
