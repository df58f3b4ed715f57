"""The soak command."""

import multiprocessing
import os
import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

import click

from mpp.runtime.threads import usable_cores
from mpp.solvers.plugins import BOUNDS
from soak.checks import check
from soak.families import TURNS, case_names
from soak.findings import ALONE, Findings

_CASE_SECONDS = 900  # with no case finishing, compiling included, after which the soak is taken to hang
_COMMONEST_REFUSALS = 12


@click.command(context_settings={"show_default": True})
@click.option("--seed", default=1, type=click.IntRange(0), help="Of the cases.")
@click.option("--solves", default=5700, type=click.IntRange(1), help="Go on until so many runs have had a result.")
@click.option("--family", "families", multiple=True, type=click.Choice(list(TURNS)), help="Repeatable. Default: all.")
@click.option("--case", metavar="NAME", help="Run this case alone, and show each of its runs.")
@click.option("--processes", default=usable_cores(), type=click.IntRange(1), help="Cases to run at once.")
def main(seed: int, solves: int, families: tuple[str, ...], case: str | None, processes: int) -> None:
    """Solve random markets in several ways each, and fail if any run's claim is refuted. Exits with 1 on a fault."""
    if case is not None and case.split("-")[0] not in TURNS:
        raise click.UsageError(f'--case {case} is not the name of a case, such as "budgets-1-0".')
    results = [check(case)] if case else _findings(case_names(seed, list(families or TURNS)), solves, processes)
    everything = []
    for findings in results:
        everything.append(findings)
        click.echo("".join(f"{line}\n" for line in findings.log if case), nl=False)
        if findings.faults:
            click.echo(f"FAULT in {findings.name}. To run it alone: python -m soak --case {findings.name}")
            click.echo("".join(f"  {line}\n" for line in (findings.log[0], *findings.faults[:3])))
    _summarise(everything)
    raise SystemExit(any(findings.faults for findings in everything))


def _findings(names: Iterator[str], solves: int, processes: int) -> Iterator[Findings]:
    """There are at most as many cases as solves, so that it ends even if every run is refused."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        running = {pool.submit(check, name): name for name in (next(names) for _ in range(processes))}
        while running:
            done, _ = wait(running, _CASE_SECONDS, FIRST_COMPLETED)
            if not done or any(isinstance(future.exception(), BrokenProcessPool) for future in done):
                for worker in multiprocessing.active_children():
                    worker.kill()
                yield from (
                    Findings(name, ["A running case hung or killed its process."], log=[""])
                    for name in running.values()
                )
                return
            for future in done:
                del running[future]
                yield (findings := future.result())
                if (solves := solves - max(1, findings.solves.total())) > 0:
                    name = next(names)
                    running[pool.submit(check, name)] = name


def _summarise(everything: list[Findings]) -> None:
    solves = sum((findings.solves for findings in everything), Counter[tuple[str, str]]())
    for title, side in (("model", 0), ("bound, search, back end or algorithm", 1)):
        counts = Counter(key[side] for key in solves.elements())
        click.echo(f"Solves by {title}: {', '.join(f'{name} {count:,}' for name, count in sorted(counts.items()))}")
    if unreached := [bound.name for bound in BOUNDS if not any(bound.name + ALONE == key[1] for key in solves)]:
        click.echo(f"Bounds not reached alone: {', '.join(unreached)}")
    seconds, refusals = Counter[str](), Counter[str]()
    for findings in everything:
        seconds.update({findings.name.split("-")[0]: findings.seconds})
        refusals.update(re.sub(r'"[^"]*"|\d[\d,.]*', "_", message)[:110] for message in findings.refusals.elements())
    click.echo(f"CPU seconds by family: {', '.join(f'{name} {spent:.0f}' for name, spent in seconds.most_common())}")
    slowest = max(everything, key=lambda findings: findings.seconds)
    click.echo(f"The slowest case: {slowest.name}, {slowest.seconds:.1f} s")
    click.echo(f"Runs that were refused or found no prices: {refusals.total():,}")
    click.echo(
        "".join(f"  {count:,} x {text}\n" for text, count in refusals.most_common(_COMMONEST_REFUSALS)), nl=False
    )
    faulty = sum(bool(findings.faults) for findings in everything)
    click.echo(f"{solves.total():,} solves of {len(everything):,} cases; {faulty:,} cases with a fault.")


if __name__ == "__main__":
    main()
