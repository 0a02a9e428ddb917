"""The options that say where simulations run."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import click
from click.exceptions import Exit

from seqdsl.cli.console import tell
from seqdsl.language.diagnostics import error

workers_option = click.option(
    "--workers",
    metavar="N",
    type=click.IntRange(1, 1024),
    help="Simulate on N cores; by default, on all.",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Simulate on this Dask cluster."
)


@contextmanager
def simulating_on(threads: int | None, scheduler: str | None) -> Iterator[None]:
    if threads is None and scheduler is None:
        yield
        return
    if threads and scheduler is not None:
        raise click.BadParameter("give --workers or --scheduler, not both")
    if scheduler == "":
        raise click.BadParameter("--scheduler needs an address")
    from seqdsl.numerics import cluster, parallel

    place = (
        cluster.connected(scheduler) if scheduler else nullcontext(parallel.Workers(threads or 1))
    )
    try:
        with place as workers, parallel.using(workers):
            yield
    except cluster.ClusterError as fault:
        tell(error(str(scheduler), str(fault), fault.hint))
        raise Exit(1) from None
