"""The constants that decide how fast the pairwise bound falls. None of them bears on whether it holds."""

from dataclasses import dataclass, replace

_CROWDED = 3000  # consumers of one pair of products, from which the tables cost little beside the consumers


@dataclass(frozen=True)
class PairTuning:
    """A *heat* is about what smoothing adds to the bound. Heats are shares of a box's distance from the incumbent."""

    # The resolution of a box.
    first_cells: int = 30  # of a product
    cells: int = 90  # of a product, on average
    classes: int = 160  # of staircases, for a pair of products
    levels: int = 12  # of a consumer
    levels_a_rival: int = 5
    tail: float = 0.01  # the relaxed solution's mass at either end of a product's prices that gets no level
    # One pass of steps.
    steps: int = 10
    first_heat: float = 0.3
    last_heat: float = 0.05
    farthest: float = 0.08  # the largest distance that counts, as a share of the bound
    balancing_sweeps: int = 4
    overshoot: float = 1.4
    sharpening_sweeps: int = 12
    # Step sizes, in units of the heat over what the undecided consumers can pay.
    largest_step: float = 0.02
    share_step: float = 32.0
    base_step: float = 8.0
    cut_step: float = 7.0
    inertia: float = 0.8
    # Steps shrink by `brake` where one raises the bound by `unstable` times the heat, and else grow back.
    unstable: float = 3.0
    brake: float = 0.7
    recovery: float = 1.04
    # A box gets another pass, rather than being halved, while its distance from the incumbent shrinks by this factor.
    shrinking: float = 0.4
    first_passes: int = 2  # over the whole box after the first, whatever they gain


def blocking_tuning(by_price: bool, by_rank: bool, consumers_a_pair: float) -> PairTuning:
    tuning = PairTuning()
    if by_price:  # Every consumer's cuts lie along the diagonal of a table, so they pull together.
        tuning = replace(tuning, cut_step=1.2, base_step=4.0, share_step=24.0, steps=18, cells=64, tail=0.002)
    if by_rank:  # She seldom buys below her first few ranks.
        tuning = replace(tuning, levels=5)
    if consumers_a_pair > _CROWDED:
        tuning = replace(tuning, cells=tuning.cells * 3 // 2, classes=384)
    return tuning


SMOOTH = PairTuning(first_cells=20, cells=26, first_heat=0.45, last_heat=0.08, share_step=100.0)
