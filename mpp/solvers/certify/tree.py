"""Grows the tree of boxes for a certificate, where the market allows one."""

from typing import Any

from mpp.proof.options import HIGHEST, MOST_PRODUCTS
from mpp.proof.setting import Setting
from mpp.proof.tree import BoxChecker, packed
from mpp.runtime.json_limits import CERTIFICATE
from mpp.solvers.certify.dearest import DearestRecording
from mpp.solvers.certify.paired import PairedRecording
from mpp.solvers.certify.scales import Scales
from mpp.solvers.run import Run
from mpp.solvers.scope import Feature, Scope, honouring

_SCOPE = Scope(honours=honouring(Feature.PRICE_RULES))
_ALLOWANCE = 0.007  # The certificate aims at the stated gap plus this, except in a small market.
_SMALL = 2000  # consumers x products
_LARGEST = 220_000
# The most boxes x consumers x products. A box for the max rule is much smaller, and quicker to check.
_PAIRED_WORK, _DEAREST_WORK = 3_000_000, 8_000_000
_MOST_BOXES = 2400


def tree_of(run: Run, setting: Setting) -> dict[str, Any] | None:
    problem = run.problem
    size, top = len(setting.weights) * problem.size, problem.budgets.budgets.max(initial=0) / problem.unit.size
    fits = size <= _LARGEST and len(problem.market.products) <= MOST_PRODUCTS and 0 < top < HIGHEST / 2**10
    if not (fits and _SCOPE.accepts(problem) and run.value > 0):
        return None
    scales = Scales(problem)
    checker = BoxChecker(setting, scales.header())
    allowance = _ALLOWANCE * (size > _SMALL)
    claim = run.value / max(run.value / run.upper_bound - allowance, 1e-9) + 0.9 * float(problem.value_step)
    if checker.options.decisive:
        boxes = PairedRecording(run, claim, scales, checker.options).grown(run, min(_MOST_BOXES, _PAIRED_WORK // size))
    elif not problem.has_ladder:
        boxes = DearestRecording(run, claim, scales, checker).grown(run, min(_MOST_BOXES, _DEAREST_WORK // size))
    else:
        return None
    texts = [packed(box, children) for box, children in boxes]
    # mpp verify must be able to open it, with the prices and the terms beside it.
    return scales.header() | {"boxes": texts} if sum(map(len, texts)) <= 0.9 * CERTIFICATE.size else None
