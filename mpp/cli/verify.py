"""`mpp verify`: checks a certificate against the data."""

import json
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, Any

import click

from mpp.cli.job import Job
from mpp.cli.options import PATH, HeadedCommand, Output, Source, examples, output_options, reader_options
from mpp.errors import InputError, MppError, TooLargeError
from mpp.runtime.json_limits import CERTIFICATE

if TYPE_CHECKING:
    from mpp.market import BaseMarket
    from mpp.proof.checker import Proof

_OPENING_BYTES = 1 << 20


@click.command(
    "verify",
    cls=HeadedCommand,
    epilog=examples(
        "mpp solve survey.csv --certificate proof.json",
        "mpp verify survey.csv proof.json",
        "mpp verify survey.csv proof.json --products costs.csv --json",
    ),
)
@click.argument("data", type=PATH)
@click.argument("file", type=PATH)
@output_options
@reader_options
def verify_command(data: str, file: str, reading: dict[str, Any], output: Output) -> None:
    """Check a certificate in exact arithmetic.

    Recomputes from DATA what the prices in the certificate FILE earn, and its bound on what any prices can.
    Exits with 1 if the data, a price or a multiplier has changed.
    """
    from mpp.output.verification import verification_record, verification_rows, verification_table

    if data == file == "-":
        raise InputError("DATA and FILE cannot both be standard input. Give one as a file.")
    output.check(data, file, reading["products"])
    job = Job(output.quiet or Source(data, reading).is_typed)
    markets: dict[str, BaseMarket] = {}  # Standard input can be read only once.

    def read(recorded: dict[str, Any]) -> "BaseMarket":
        if (key := repr(recorded)) not in markets:
            markets[key] = Source(data, _reading(reading, recorded, file)).read()
        return markets[key]

    certificate = _load(file, lambda recorded: len(read(recorded).weights))

    def check() -> tuple["BaseMarket", "Proof"]:
        from mpp.proof.checker import VerificationError, verify

        market = read(certificate["reading"])
        job.stage = "verifying"
        try:
            return market, verify(market, certificate)
        except MppError as error:
            failed = " does not verify" * isinstance(error, VerificationError)
            raise type(error)(f"{file}{failed}: {error}{_products_hint(reading, certificate)}") from None

    market, proof = job.finish(check)
    record = verification_record(market, certificate, proof)
    output.write(
        table=lambda: verification_table(record, proof), json=lambda: record, csv=lambda: verification_rows(record)
    )


def _load(path: str, count_consumers: Callable[[dict[str, Any]], int]) -> dict[str, Any]:
    """`count_consumers` reads the data with these recorded options. Only a very large certificate needs it."""
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as stream:
            text = stream.read(CERTIFICATE.size + 1)
            if not CERTIFICATE.admits(text):
                recorded = _recorded_reading(text)
                limit = CERTIFICATE.with_numbers(0 if recorded is None else count_consumers(recorded))
                text += stream.read(limit.size + 1 - len(text))
                limit.require(text, path, "No certificate for this data is so large. Write it again.")
        try:
            document = json.loads(text)
        except (ValueError, RecursionError):
            document = None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except MemoryError:
        raise TooLargeError(f"{path}: not enough memory to read it. Allow more.") from None
    if not isinstance(document, dict) or not isinstance(document.get("reading"), dict):
        raise InputError(f"{path} is not a certificate. Give the data first, then the file from --certificate.")
    return document


def _recorded_reading(text: bytes) -> dict[str, Any] | None:
    """mpp writes the reading options near the top, so they can be had without parsing the rest."""
    opening = text[:_OPENING_BYTES].decode(errors="replace")
    with suppress(ValueError, RecursionError):
        if found := re.search(r'"reading":\s*(?={)', opening):
            return json.JSONDecoder().raw_decode(opening, found.end())[0]
    return None


def _reading(given: Mapping[str, Any], recorded: Mapping[str, Any], file: str) -> dict[str, Any]:
    """With no flags, the data is read as it was for the certificate. A certificate never names a file to open."""
    for key in sorted(recorded.keys() - given.keys()):
        raise InputError(f'{file}: This release of mpp cannot check a certificate with the reading option "{key}".')
    layout = given.keys() - {"products"}
    if any(given[key] for key in layout):
        return dict(given)
    kept = {key: recorded[key] for key in layout if key in recorded}
    for key, value in kept.items():
        kind = dict if key == "columns" else list if isinstance(given[key], tuple) else str
        if not isinstance(value, kind) or not all(isinstance(text, str) for text in _leaves(value)):
            raise InputError(f'{file}: The certificate is damaged at "{key}". Write it again.')
    return {**given, **kept}


def _leaves(value: Any) -> Any:
    return value.values() if isinstance(value, dict) else value


def _products_hint(given: Mapping[str, Any], certificate: Mapping[str, Any]) -> str:
    used = certificate["reading"].get("products")
    return f" It was made with --products {used}; give that too." if used and not given["products"] else ""
