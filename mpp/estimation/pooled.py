"""One logit for everyone, by Newton's method. It starts the chains, and shows what individual tastes add."""

import numpy as np

from mpp.estimation.tasks import Tasks
from mpp.runtime.arrays import Floats

_MOST_STEPS = 100
_RIDGE = 1e-6  # keeps the estimate finite where some level was never chosen


def pooled_logit(tasks: Tasks) -> Floats:
    """The coefficients that maximise the log-likelihood, which is concave."""
    features, size = tasks.features, tasks.features.shape[1]

    def scored(coefficients: Floats) -> tuple[float, Floats]:
        shares = tasks.probabilities(np.einsum("rk,k->r", features, coefficients))
        return tasks.log_likelihood(shares) - _RIDGE * float(coefficients @ coefficients) / 2, shares

    coefficients = np.zeros(size)
    value, shares = scored(coefficients)
    for _ in range(_MOST_STEPS):
        centred = features - np.add.reduceat(features * shares[:, None], tasks.starts[:-1])[tasks.task_of_row]
        slope = centred[tasks.chosen].sum(axis=0) - _RIDGE * coefficients
        centred *= np.sqrt(shares)[:, None]
        # Not through BLAS, whose sums depend on its number of threads.
        information = np.einsum("rj,rk->jk", centred, centred)
        step = np.linalg.solve(information + _RIDGE * np.eye(size), slope)
        if slope @ step < 1e-11 * (1 - value):
            break
        while (trial := scored(coefficients + step))[0] < value:
            step /= 2
        coefficients, (value, shares) = coefficients + step, trial
    return coefficients
