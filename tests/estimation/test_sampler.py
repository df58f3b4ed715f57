"""The sampler's parts, each against a calculation of its own."""

import math

import numpy as np
import pytest

from mpp.estimation import hamiltonian, posterior
from mpp.estimation.chain import Chain, draw_population
from mpp.estimation.lanes import LANES, lay_out
from mpp.estimation.pooled import pooled_logit
from mpp.estimation.tasks import Tasks
from mpp.runtime.threads import using_threads


def random_tasks(people, size, rng):
    """People differ in their number of tasks, and tasks in size."""
    owners = np.repeat(np.arange(people), rng.integers(1, 20, people))
    sizes = rng.integers(2, 6, len(owners))
    starts = np.concatenate([[0], np.cumsum(sizes)])
    return Tasks(rng.normal(size=(starts[-1], size)), starts, starts[:-1] + rng.integers(sizes), owners, people)


def log_likelihood(tasks, person, worths):
    total = 0.0
    for task in np.flatnonzero(tasks.people == person):
        utilities = tasks.features[tasks.starts[task] : tasks.starts[task + 1]] @ worths
        total += tasks.features[tasks.chosen[task]] @ worths - math.log(sum(map(math.exp, utilities)))
    return total


def people_at(tastes, leap):
    lanes = tastes[:, 0].shape
    singles = (np.full(lanes, leap, np.float32), np.zeros(lanes, np.float32))
    return hamiltonian.People(
        tastes.astype(np.float32), np.zeros(tastes.shape, np.float32), np.full(lanes, -np.inf), *singles
    )


def move(lanes, bounded, people, rng, mean=0.0):
    """The population's precision is 1, and the mass 4."""
    size, blocks = people.tastes.shape[1], len(people.tastes)
    unit = np.eye(size, dtype=np.float32)
    population = hamiltonian.Population(np.full(size, mean, np.float32), unit, 2 * unit, unit / 4)
    noise, chances = rng.standard_normal(people.tastes.shape, np.float32), rng.random((blocks, 2, LANES), np.float32)
    hamiltonian.step(lanes, bounded, people, population, 0, noise, chances)


def test_the_kernel_has_each_persons_likelihood_and_its_slope():
    rng = np.random.default_rng(1)
    tasks = random_tasks(70, 3, rng)
    (lanes, places), people = lay_out(tasks), people_at(rng.normal(size=(2, 3, LANES)), 0)
    move(lanes, 1, people, rng)

    def expected(person, tastes):
        return log_likelihood(tasks, person, np.array([(tastes[0] + math.hypot(tastes[0], 0.5)) / 2, *tastes[1:]]))

    for person, (block, lane) in enumerate(zip(*np.divmod(places, LANES), strict=True)):
        tastes = people.tastes[block, :, lane].astype(float)
        slopes = [(expected(person, tastes + 1e-6 * unit) - expected(person, tastes)) / 1e-6 for unit in np.eye(3)]
        assert people.log_likelihoods[block, lane] == pytest.approx(expected(person, tastes), abs=1e-3)
        assert people.slopes[block, :, lane] == pytest.approx(slopes, abs=1e-3)


def test_long_leaps_still_draw_from_the_posterior_that_quadrature_gives():
    # Everyone chose 2 over 0 three times, and 0 over 2 once. The prior is normal, around 0.5.
    count, rng = 10 * LANES, np.random.default_rng(2)
    starts = 2 * np.arange(4 * count + 1)
    chosen = starts[:-1] + np.tile([0, 0, 0, 1], count)
    lanes, _ = lay_out(Tasks(np.tile([[2.0], [0.0]], (4 * count, 1)), starts, chosen, np.arange(4 * count) // 4, count))
    people, draws = people_at(np.zeros((10, 1, LANES)), 1.6), []
    for _ in range(300):
        move(lanes, 0, people, rng, mean=0.5)
        draws.append(people.tastes.copy())
    grid = np.linspace(-8, 8, 4001)
    density = np.exp(6 * grid - 4 * np.logaddexp(0, 2 * grid) - (grid - 0.5) ** 2 / 2)
    mean = np.average(grid, weights=density)
    assert np.mean(draws[50:]) == pytest.approx(mean, abs=0.01)
    assert np.var(draws[50:]) == pytest.approx(np.average((grid - mean) ** 2, weights=density), rel=0.02)


def test_the_population_is_drawn_with_the_moments_of_the_conjugate_posterior():
    # With 2 parameters the prior has 5 degrees of freedom and the scale 5 I, and its mean weighs 0.01 people.
    average, scatter, rng = np.array([30.0, -10.0]), np.array([[9.0, 6.0], [6.0, 20.0]]), np.random.default_rng(5)
    means, precisions = zip(*(draw_population(4, average, scatter, rng) for _ in range(10_000)), strict=True)
    scale = scatter + 5 * np.eye(2) + np.outer(average, average) * 0.04 / 4.01
    assert np.mean(precisions, axis=0) == pytest.approx((5 + 4) * np.linalg.inv(scale), abs=0.007)
    assert np.mean(means, axis=0) == pytest.approx(average * 4 / 4.01, abs=0.03)
    assert np.cov(np.transpose(means)) == pytest.approx(scale / (5 + 4 - 2 - 1) / 4.01, abs=0.06)


def test_the_population_is_drawn_from_its_peoples_scatter_without_the_lanes_that_pad_them():
    lanes, places = lay_out(random_tasks(LANES + 6, 2, np.random.default_rng(6)))
    chain, ratios = Chain(lanes, places, 0, np.full(2, 3.0), np.random.SeedSequence(7)), []
    for _ in range(200):
        chain.mean += 2  # The scatter is around their average, wherever the last mean was.
        chain.advance(1)
        scale = len(places) * np.cov(chain.worths().T, bias=True) + 5 * np.eye(2)
        scale += 0.01 * np.outer(*[chain.worths().mean(axis=0)] * 2)
        ratios.append(np.trace(chain.precision @ scale) / (2 * (5 + len(places))))
    assert np.mean(ratios) == pytest.approx(1, abs=0.04)


def test_each_person_gets_her_own_tastes_whatever_her_number_of_tasks():
    people = np.repeat(np.arange(4), [30, 60, 40, 50])
    starts = 2 * np.arange(len(people) + 1)
    tasks = Tasks(np.tile([[1.0], [0.0]], (len(people), 1)), starts, starts[:-1] + people % 2, people, 4)
    chain = Chain(*lay_out(tasks), 0, np.zeros(1), np.random.SeedSequence(0))
    chain.advance(100, tunes=True)
    assert np.sign(chain.worths()[:, 0]).tolist() == [1, -1, 1, -1]


def test_tuning_brings_each_persons_leaps_to_a_length_that_is_mostly_accepted():
    tasks = random_tasks(LANES, 3, np.random.default_rng(8))
    tasks.features[tasks.people[tasks.task_of_row] < 3] *= 30  # These three know their minds far better.
    chain = Chain(*lay_out(tasks), 0, np.zeros(3), np.random.SeedSequence(9))
    chain.advance(posterior.TUNING, tunes=True)
    path = [chain.advance(1) or chain.worths()[:, 0] for _ in range(200)]
    assert (np.diff(path, axis=0) != 0).mean(axis=0).min() > 0.5


def test_the_pooled_logit_of_one_contrast_is_its_log_odds():
    starts = 2 * np.arange(11)
    tasks = Tasks(np.tile([[1.0], [0.0]], (10, 1)), starts, starts[:-1] + (np.arange(10) >= 7), np.zeros(10, int), 1)
    assert pooled_logit(tasks) == pytest.approx([math.log(7 / 3)], abs=1e-5)


def test_the_pooled_logit_is_found_where_a_whole_newton_step_overshoots():
    # One alternative of 50 takes half of the choices. The first step is to 24, and the answer is log 49.
    tasks = Tasks(np.tile(np.eye(50, 1), (2, 1)), np.array([0, 50, 100]), np.array([0, 51]), np.zeros(2, int), 1)
    assert pooled_logit(tasks) == pytest.approx([math.log(49)], abs=1e-4)


def test_a_chain_that_is_split_draws_the_same_on_any_number_of_threads():
    lanes, places = lay_out(random_tasks(17 * LANES, 2, np.random.default_rng(3)))
    found = []
    for threads in (1, 3):
        chain = Chain(lanes, places, 1, np.zeros(2), np.random.SeedSequence(4))
        with using_threads(threads):
            chain.advance(20, tunes=True)
        found.append(chain.worths())
    assert chain.is_split and np.array_equal(*found)


def test_r_hat_notices_a_chain_that_drifts():
    # The halves have the means 1, 1, 1 and 5, whose variance is 4, and each has the variance 2.
    records = np.array([[0, 2, 0, 2], [0, 2, 4, 6]], float)[:, :, None]
    assert posterior.split_r_hat(records) == pytest.approx(math.sqrt(1 / 2 + 4 / 2))
