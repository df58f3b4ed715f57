import pytest

from mpp.generate import study
from mpp.problem import Problem
from mpp.solvers.relaxations import relay
from mpp.terms import Terms
from tests.solvers.bounding import after_boxes, check_optimum, prove
from tests.solvers.listed import KINDS, drawn


def test_a_smooth_optimum_is_proven_in_a_third_of_the_boxes_that_the_tables_alone_need():
    problem = Problem.build(study(60, 4), Terms("logit-npl", "profit", tick=0.001))
    relayed = after_boxes("relay", problem, 1000)
    assert relayed.proven and not after_boxes("pairs", problem, 3 * relayed.details["boxes"]).proven


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "allocated"])
def test_a_box_that_is_handed_on_early_keeps_its_optimum(kind, monkeypatch):
    monkeypatch.setattr(relay, "_NEAR", 0.3)
    for _, listed in drawn(kind, range(200, 210)):
        check_optimum(prove("relay", listed, cells=3), listed)
