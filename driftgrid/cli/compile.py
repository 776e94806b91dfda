"""`driftgrid compile`."""

import compileall
from pathlib import Path
from typing import Annotated

import typer

from driftgrid.cli.progress import progress_bars
from driftgrid.cli.rehearsals import compile_everything
from driftgrid.numerics import checks


def compile_ahead(
    workers: Annotated[int | None, typer.Option(help="Processes. The default is one per core.")] = None,
) -> None:
    """Compile now whatever did not come with the install, so that no later run has to."""
    cores = None if workers is None else checks.whole("--workers", workers, 1, 1024)
    with progress_bars():
        folder = compile_everything(cores)
    compileall.compile_dir(Path(__file__).parents[1], quiet=2)  # Python's own bytecode, where it can be written
    print(f"Everything is compiled, in {folder}")
