"""One call from a file of choices to a fit and its study, which Python and the command line share."""

import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mpp.errors import InputError
from mpp.estimation import study_files
from mpp.estimation.fitting import Progress, estimate
from mpp.estimation.posterior import MOST_DRAWS
from mpp.estimation.result import Fit
from mpp.readers.choices import read_choices
from mpp.readers.notes import Options
from mpp.readers.source import Path
from mpp.runtime.threads import using_threads
from mpp.terms import Limits
from mpp.wording import option


def fit(
    path: Path,
    *,
    study: Path | None = None,
    design: Path | None = None,
    levels: Sequence[str] = (),
    free_price: bool = False,
    holdout: int = 0,
    draws: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
    columns: Mapping[str, str] | None = None,
    only: Sequence[str] = (),
    ignore: Sequence[str] = (),
    missing: Sequence[str | float] = (),
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Estimates each respondent's part-worths from her choices, by hierarchical Bayes.

    `study` is the path of a study file to write, with its table beside it. `design` is that of the tasks, where `path`
    holds only the answers. `levels` lists the columns of numbers that are levels, not quantities. `holdout` also fits
    without so many of each respondent's last tasks, and scores those. `draws` is the number of rows for each
    respondent; a single row is her mean. `progress` is called with a stage, the iterations done and those planned.
    The options from `columns` on are those of `mpp.read`.
    """
    began = time.monotonic()
    _check(free_price, holdout, draws)
    limits = Limits(seed=seed, threads=threads)
    options = Options(columns or {}, ignore, sheet, delimiter, decimal, encoding, only, missing)  # type: ignore[arg-type]
    path, levels = os.fspath(path), [levels] if isinstance(levels, str) else levels or ()
    design = None if design is None else os.fspath(design)
    study = None if study is None else os.fspath(study)
    if path == "-" == design:
        raise InputError(
            f"Standard input can hold the answers or the design, not both. Name a file for {option('design')}."
        )
    if study is not None:
        study_files.check_places(study, [path, design])
    with using_threads(limits.threads):
        choices = read_choices(path, design, levels, options)
        if study is not None:
            study_files.require_own_table(study, choices)
        found = estimate(choices, bool(free_price), holdout, draws, int(seed or 0), progress or (lambda *_: None))
    if study is not None:
        found = study_files.write_study(found, choices, study)
    return replace(found, seconds=time.monotonic() - began)


def _check(free_price: bool, holdout: int, draws: int | None) -> None:
    if free_price not in (False, True):
        raise InputError(f"{option('free_price', free_price)} is no yes or no. Give True or False.")
    if not isinstance(holdout, int | np.integer) or holdout < 0:
        raise InputError(f"{option('holdout', holdout)} is no number of tasks. Give a whole number, such as 2.")
    if draws is not None and not (isinstance(draws, int | np.integer) and 1 <= draws <= MOST_DRAWS):
        raise InputError(f"{option('draws', draws)} is out of range. Give a whole number from 1 to {MOST_DRAWS:,}.")
