"""Writes a fit as a study: its table, and a study file in which only the products are left to fill in."""

import csv
import hashlib
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpp.errors import InputError
from mpp.estimation.result import Fit
from mpp.market.choices import Attribute, Choices
from mpp.readers import files_named_by
from mpp.readers.advice import spelled
from mpp.readers.notes import printable, quote_all
from mpp.readers.studies.description import PLACEHOLDER
from mpp.readers.studies.design_block import BlockAttribute, design_block
from mpp.readers.studies.spelling import scalar
from mpp.runtime.arrays import Ints
from mpp.runtime.escaping import csv_cell
from mpp.runtime.files import check_writable, is_stream, same_file, write_text, writing
from mpp.wording import option

_MOST_AMOUNTS = 5  # of one quantity, as options of a design
_SEAL = "# While this file is as mpp fit wrote it, a new fit replaces it. Once you edit it, it is kept. Checksum: "


def table_beside(study: str) -> str:
    return f"{os.path.splitext(study)[0]}.csv"


def check_places(study: str, inputs: Sequence[str | None]) -> None:
    """An edited study file is never written, so it may be read-only."""
    if not study.lower().endswith((".yaml", ".yml")) or is_stream(study):
        raise InputError(f"{option('study', study)} is no YAML file. Name one, such as study.yaml.")
    if not os.path.isfile(study) or _is_untouched(study):
        check_writable(study, inputs, option("study"))
    check_writable(table_beside(study), inputs, f"The table of {option('study', study)}:")


def require_own_table(study: str, choices: Choices) -> None:
    """Only an earlier fit's table is replaced: not a file that happens to have its name, nor another program's."""
    table = table_beside(study)
    header = _header(table)
    is_refit = header[:1] == ["id"] and bool(set(header) & set(choices.columns)) and _names_table(study)
    if os.path.exists(table) and header != choices.header and not (is_refit or _is_untouched(study)):
        raise InputError(
            f"{option('study', study)} would replace {table}, which is not its table. Move it, or choose another name."
        )


def write_study(fit: Fit, choices: Choices, study: str) -> Fit:
    """The fit, with the paths and what else there is to say of them."""
    table = table_beside(study)
    lost = [name for name in _header(table) if name not in choices.header]
    _write_table(fit, choices, table)
    is_kept = os.path.exists(study) and not _is_untouched(study)  # asked last, as she may be editing it meanwhile
    warnings = list(fit.warnings)
    if not is_kept:
        text = "".join(f"{line}\n" for line in _study_lines(fit, choices, os.path.basename(table)))
        write_text(study, f"{text}{_SEAL}{_checksum(text)}\n")
    elif not _names_table(study):
        warnings.append(f'{study} was edited, and does not read {table}. Name that under "utilities" to use this fit.')
    elif lost:
        warnings.append(f"{table} no longer has {quote_all(lost)}. Mend {study}, or delete it and fit again.")
    return replace(fit, study=study, table=table, study_kept=is_kept, warnings=tuple(warnings))


def _write_table(fit: Fit, choices: Choices, path: str) -> None:
    numbers = ",%.8g" * len(choices.columns)
    with writing(path) as stream:
        csv.writer(stream, lineterminator="\n").writerow(choices.header)
        for person, (name, rows) in enumerate(zip(fit.ids, fit.draws, strict=True)):
            quoted = io.StringIO()
            csv.writer(quoted, lineterminator="").writerow([csv_cell(name)])
            end = "\n" if choices.weights is None else f",{choices.weights[person]:.15g}\n"
            stream.writelines(quoted.getvalue() + numbers % tuple(row) + end for row in rows.tolist())


def _study_lines(fit: Fit, choices: Choices, table: str) -> Iterator[str]:
    yield f"# Part-worths of {fit.respondents:,} respondents, estimated by mpp fit from {printable(choices.name)}."
    yield f"# Describe your own products and their rivals below, replace each {PLACEHOLDER}, and run mpp solve."
    yield from (f"# Warning: {printable(warning)}" for warning in fit.warnings)
    yield f"utilities: {scalar(table)}"
    yield "none: none" if choices.is_none.any() else "none: false  # No task offered buying nothing, so everyone buys."
    yield from _price_lines(choices.price)
    features = [attribute for attribute in choices.attributes if attribute is not choices.price]
    products = np.flatnonzero(~choices.is_none)
    yield "# A product has one level of each attribute, and its amount of each quantity:"
    for attribute in features:
        values = attribute.values[products]
        tested = "" if attribute.levels else f", tested from {_plain(values.min())} to {_plain(values.max())}"
        yield f"#   {', '.join(map(scalar, attribute.columns))}{tested}"
    limits = _limits(choices.price)
    bounds = "".join(f", {key}: {end}" for key, end in limits.items())
    yield "products:  # These two are only examples from the tasks."
    yield f"  - {{name: Ours, levels: {_levels(features, products[0])}, cost: {PLACEHOLDER}{bounds}}}"
    yield f"  - {{name: Rival, levels: {_levels(features, products[1])}, competitor_price: {PLACEHOLDER}}}"
    yield from design_block([_in_block(attribute, products) for attribute in features], limits)


def _in_block(attribute: Attribute, products: Ints) -> BlockAttribute:
    """A quantity's options are amounts that the tasks showed, from the least to the most."""
    if attribute.levels:
        columns = (f"[{scalar(column)}]" for column in attribute.columns)
        return BlockAttribute(attribute.name, list(zip(attribute.levels, columns, strict=True)))
    tested = np.unique(attribute.values[products])
    spaced = np.linspace(0, len(tested) - 1, min(len(tested), _MOST_AMOUNTS)).round().astype(int)
    amounts = map(_plain, tested[spaced])
    return BlockAttribute(attribute.name, [(each, f"{{{scalar(attribute.columns[0])}: {each}}}") for each in amounts])


def _price_lines(price: Attribute | None) -> Iterator[str]:
    if price is None:
        way_out = spelled(columns={"price": "HEADER"})
        yield f"price: {{slope: {PLACEHOLDER}}}  # No price is known. Fit again with {way_out}."
    elif price.levels:
        tested = (f"{_plain(at)}: {scalar(name)}" for at, name in zip(price.prices, price.columns, strict=True) if at)
        yield f"price: {{{', '.join(tested)}}}"
        if not price.prices[0]:
            yield "# The tested price of 0 is left out, since a study's prices are positive."
    else:
        yield f"price: {{slope: {scalar(price.columns[0])}}}"
        yield "# The choices say nothing of prices beyond those tested, so give each of your products the limits shown."


def _limits(price: Attribute | None) -> dict[str, str]:
    """Levels of price need none, as a study keeps within its tested prices."""
    if price is None or price.levels:
        return {}
    ends = {"min_price": price.prices[0], "max_price": price.prices[-1]}
    return {key: _plain(end) for key, end in ends.items() if end}


def _levels(features: Sequence[Attribute], row: int) -> str:
    """The product in that row: a list of its levels, or a mapping if it also has quantities."""
    amounts = dict((a.columns[a.values[row]], 1) if a.levels else (a.columns[0], a.values[row]) for a in features)
    if all(attribute.levels for attribute in features):
        return f"[{', '.join(map(scalar, amounts))}]"
    return f"{{{', '.join(f'{scalar(column)}: {_plain(amount)}' for column, amount in amounts.items())}}}"


def _plain(number: float) -> str:
    return np.format_float_positional(float(number), trim="-")


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _is_untouched(study: str) -> bool:
    with suppress(OSError, UnicodeError):
        text, _, checksum = Path(study).read_text("utf-8").rpartition(_SEAL)
        return checksum == f"{_checksum(text)}\n"
    return False


def _names_table(study: str) -> bool:
    return any(same_file(named, table_beside(study)) for named in files_named_by(study))


def _header(table: str) -> list[str]:
    with suppress(OSError, csv.Error), open(table, encoding="utf-8", errors="replace", newline="") as stream:
        return next(csv.reader([stream.readline(1 << 20)]), [])
    return []
