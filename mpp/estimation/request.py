"""One call from a file of choices to a fit and its study, which Python and the command line share."""

import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from mpp.errors import InputError
from mpp.estimation import study_files
from mpp.estimation.fitting import Progress, estimate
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
    began, limits = time.monotonic(), Limits(seed=seed, threads=threads)
    options = Options(columns or {}, ignore, sheet, delimiter, decimal, encoding, only, missing)  # type: ignore[arg-type]
    path, design, study = (
        os.fspath(path),
        None if design is None else os.fspath(design),
        None if study is None else os.fspath(study),
    )
    if path == "-" == design:
        raise InputError(
            f"Standard input can hold the answers or the design, not both. Name a file for {option('design')}."
        )
    if study is not None:
        study_files.check_places(study, [path, design])
    with using_threads(limits.threads):
        choices = read_choices(path, design, [levels] if isinstance(levels, str) else levels, options)
        if study is not None:
            study_files.require_own_table(study, choices)
        found = estimate(choices, free_price, holdout, draws, limits.seed, progress or (lambda *_: None))
    if study is not None:
        found = study_files.write_study(found, choices, study)
    return replace(found, seconds=time.monotonic() - began)
