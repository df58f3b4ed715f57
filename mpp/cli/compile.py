"""`mpp compile`: fills the cache of compiled kernels ahead of time."""

from collections.abc import Callable, Iterable, Sequence

import click

from mpp.cli.job import Job
from mpp.cli.options import examples, quiet_option
from mpp.errors import MppError
from mpp.output.text import counted
from mpp.runtime.escaping import printable
from mpp.terms import MODELS


@click.command("compile", epilog=examples("mpp compile", "NUMBA_CACHE_DIR=/opt/kernels mpp compile --model rank-pl"))
@click.option(
    "--model",
    "models",
    multiple=True,
    type=click.Choice(MODELS),
    metavar="MODEL",
    help="Compile only what this model can need. Repeatable.  [default: every model, and mpp fit]",
)
@quiet_option
def compile_command(models: Sequence[str], quiet: bool) -> None:
    """Compile ahead of time, so that no later run waits for it.

    mpp compiles its inner loops when it first needs them, and keeps them on disk. This command solves small synthetic
    markets of every kind, which takes some minutes the first time. Run it after installing, as in a container image.
    """
    from mpp.batch.rehearsal import rehearsals, rehearse_fit
    from mpp.runtime.kernel_cache import kept

    job, unkept = Job(quiet), kept[None]
    stages: dict[str, Iterable[Callable[[], object]]] = {model: rehearsals(model) for model in models or MODELS}
    if not models:
        stages["mpp fit"] = [rehearse_fit]
    for name, steps in stages.items():
        for rehearse in steps:
            job.stage = f"compiling for {name}"
            job.finish(rehearse)
            if kept[None] > unkept:
                raise MppError(
                    "The compiled code could not be stored. Set NUMBA_CACHE_DIR to a folder that only you can write."
                )
    for folder, count in () if quiet else kept.items():
        click.echo(printable(f"{counted(count, 'kernel')} in {folder}"))
