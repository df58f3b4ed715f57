import numpy as np

from mpp.solvers.search.draws import random_state
from mpp.solvers.search.line.merit import STANDING, Steering, Step, choose


def choices(values, slacks, step, moves):
    """Offers the same two lists again and again. Returns the one chosen each time, and the one recorded as best."""
    values, slacks, chosen = np.array(values, float), np.array(slacks, float), []
    shares, ones = np.full(values.shape[1], 1 / values.shape[1]), np.ones(slacks.shape[1])
    steering = Steering(shares, ones, np.array([(9, 0, 0)], STANDING), np.zeros(1, np.int64))
    for _ in range(moves):
        lists = np.array([[0], [1]])
        choose(steering, lists, np.zeros(2, np.int64), values, slacks, 2, step, random_state(1))
        chosen.append(lists[0, 0])
    return chosen, steering.best_prices[0]


def test_a_penalty_rises_until_the_limit_is_kept_and_then_falls_until_it_is_broken():
    # The first list earns 5 more and is 1 short. The penalty is 1, 2, 4, 8, 6.8, 5.78, 4.91 and 9.83.
    chosen, best = choices([[15], [10]], [[-1], [0]], Step(rate=1.0), 8)
    assert (chosen, best) == ([0, 0, 0, 1, 1, 1, 0, 1], 1)


def test_the_model_that_is_worst_off_gains_weight_until_it_is_served():
    # The second list wins once the second model has over 2.08 times the weight of the first. It has 1, 2 and 4 times.
    chosen, best = choices([[13, 5], [10, 6]], [[], []], Step(rate=1.0), 3)
    assert (chosen, best) == ([0, 0, 1], 1)
