"""How much longer a pass takes for each entry once the entries outgrow the processor's caches."""

_CACHED, _SLOWEST = 30_000, 2.5


def slowdown(entries: int) -> float:
    return min(max(1.0, (entries / _CACHED) ** 0.25), _SLOWEST)
