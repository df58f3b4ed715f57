"""How every command ends: with an exit code and at most one line of error, never a traceback."""

import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

import click

from mpp.errors import MppError
from mpp.output.text import printable


class Terminated(KeyboardInterrupt):
    """SIGTERM, raised in the main thread as Ctrl-C is."""


class Program(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Runs as a process of its own. Tests and other hosts call `main`, which leaves the process alone."""
        signal.signal(signal.SIGTERM, _terminate)
        self.main(*args, **kwargs)

    def main(
        self, args: Sequence[str] | None = None, prog_name: str | None = None, *rest: Any, **extra: Any
    ) -> NoReturn:
        extra["standalone_mode"] = False
        sys.exit(super().main(args, prog_name or "mpp", *rest, **extra) or 0)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            ctx.exit(error.exit_code)
        except click.UsageError as error:
            ctx.exit(_report(error))

    def invoke(self, ctx: click.Context) -> None:
        try:
            super().invoke(ctx)
        except click.exceptions.Exit:
            raise
        except (Exception, KeyboardInterrupt) as error:
            ctx.exit(_report(error))


def _terminate(*_: object) -> NoReturn:
    raise Terminated


def _report(error: BaseException) -> int:
    code, message = _explain(error)
    if message:
        with suppress(OSError):
            click.echo(printable(message), err=True)
    return code


def _explain(error: BaseException) -> tuple[int, str | None]:
    if isinstance(error, KeyboardInterrupt):
        return 143 if isinstance(error, Terminated) else 130, "Interrupted."
    if isinstance(error, BrokenPipeError):
        return 1, None
    if isinstance(error, MppError):
        return error.exit_code, f"Error: {error}"
    if isinstance(error, click.ClickException):
        context = getattr(error, "ctx", None)
        hint = f" See {context.command_path} --help." if context else ""
        return error.exit_code, f"Error: {' '.join(error.format_message().split())}{hint}"
    if isinstance(error, MemoryError):
        return 1, "Error: Out of memory. Allow more, or use a sample of the consumers."
    if os.environ.get("MPP_DEBUG"):
        raise error
    return 1, f"Error: {type(error).__name__}: {error}. This is a fault in mpp; MPP_DEBUG=1 shows where."
