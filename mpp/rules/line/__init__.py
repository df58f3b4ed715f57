"""Rules that couple the products of a line, one file a kind."""

from mpp.rules.line.inequality import Inequality
from mpp.rules.line.links import Link, OfferedLadder
from mpp.rules.line.price_count import MaxPrices
from mpp.rules.line.range_size import MaxProducts
from mpp.rules.line.rule import LineRule, SalesLimit, Statement
from mpp.rules.line.volumes import VolumeLimit

__all__ = [
    "Inequality",
    "LineRule",
    "Link",
    "MaxPrices",
    "MaxProducts",
    "OfferedLadder",
    "SalesLimit",
    "Statement",
    "VolumeLimit",
]
