"""The command's entry point."""

import atexit
import gc
import logging
import os
import sys
from typing import Annotated

import typer

from driftgrid import __version__
from driftgrid.cli.boundary import boundary
from driftgrid.cli.certify import certify
from driftgrid.cli.compare import compare
from driftgrid.cli.compile import compile_ahead
from driftgrid.cli.explain import explain
from driftgrid.cli.exposure import exposure
from driftgrid.cli.outcomes import say
from driftgrid.cli.price import price
from driftgrid.cli.reproduce import reproduce
from driftgrid.cli.risk import risk
from driftgrid.cli.solve import solve
from driftgrid.cli.streams import guarded_streams, prepare_standard_output
from driftgrid.cli.timing import timing
from driftgrid.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(price)
app.command()(solve)
app.command()(certify)
app.command()(compare)
app.command()(timing)
app.command()(exposure)
app.command()(risk)
app.command()(explain)
app.command()(boundary)
app.command()(reproduce)
app.command("compile")(compile_ahead)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"driftgrid {__version__}")
        raise typer.Exit


@app.callback()
def _driftgrid(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Bermudan swaptions in the LIBOR market model. Rates are written 5%, 500bp or 0.05; times 1.5 or 18M."""


def main() -> None:
    """Run as a whole process."""
    # Collecting garbage among Numba's imports, and again at exit, would take a third of a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("NUMBA_OPT", "2")  # the kernels run as fast as at 3, and compile sooner
    prepare_standard_output()
    run(sys.argv[1:])


@guarded_streams()
def run(arguments: list[str]) -> None:
    """Run one command, which ends in SystemExit."""
    notices, handler = logging.getLogger("driftgrid"), logging.StreamHandler()
    notices.setLevel(logging.INFO)
    notices.addHandler(handler)
    try:
        app(arguments, prog_name="driftgrid")
    except InputError as error:
        say("Error", str(error))
        sys.exit(2)
    finally:
        notices.removeHandler(handler)
