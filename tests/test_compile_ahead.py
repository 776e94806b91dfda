"""`driftgrid compile`. The suite's own cache is used, so that nothing is compiled twice."""

import multiprocessing
import sys

import numba
import pytest
from cases import GBP, ROOT, SOLVERS, bermudan, model_for

import driftgrid as dg
from driftgrid.cli import rehearsals as ahead
from driftgrid.montecarlo.settings import SCHEMES
from driftgrid.numerics.compiler import Kernel
from driftgrid.numerics.jit.cache_folders import Folders

FLAT, SOFR = "--curve 5% --vol 15%", ROOT / "examples" / "sofr"
LINES = [
    *(f"price 4NC1 {FLAT} --solver {solver} --factors {n} --format json" for solver in SOLVERS for n in (1, 2)),
    *(f"price 3NC1 {FLAT} --engine monte-carlo --paths 100 --scheme {scheme}" for scheme in SCHEMES),
    *(
        f"{job} 3NC1 {FLAT} --product {product}"
        for job in ("price", "certify --paths 100", "price --engine monte-carlo --paths 100")
        for product in ("european", "cap", "barrier-cap --barrier 7%")
    ),
    f"price 3NC1 {FLAT} --dynamics single-step --drift euler",
    f"certify 3NC1 {FLAT} --factors 2 --paths 100",
    "risk 4NC1 --curve 5% --swaptions 80bp --factors 2",
]


@pytest.mark.filterwarnings("ignore:The fit is exact")
def test_nothing_is_left_to_compile(command, monkeypatch):
    called, call = set(), Kernel.__call__

    def noting(kernel, *arguments):
        called.add((kernel, tuple(map(numba.typeof, arguments))))
        return call(kernel, *arguments)

    monkeypatch.setattr(Kernel, "__call__", noting)
    for rehearsal in ahead.REHEARSALS:
        rehearsal()
    rehearsed = set(called)
    modules = [module for name, module in sys.modules.items() if name.startswith("driftgrid.")]
    kernels = {each for module in modules for each in vars(module).values() if isinstance(each, Kernel)}
    assert {kernel.__name__ for kernel in kernels - {kernel for kernel, _ in rehearsed}} == set()

    for line in LINES:
        assert command(line).status == 0, line
    files = GBP / "trades.csv", "--curve", GBP / "curve.csv", "--caplets", GBP / "caplets.csv"
    assert command("price --workers 1 --format json", *files).status == 0
    files = SOFR / "trades.csv", "--curve", SOFR / "curve.csv", "--swaptions", SOFR / "cube.csv"
    assert command("risk --workers 1 --date 2027-01-15 --curve-index SOFR --mean-reversion 3%", *files).status == 0
    deal = bermudan(3)
    model, engine = model_for(deal, factors=2), dg.MonteCarlo(paths=100, sampling="sobol", measure="terminal")
    dg.certify(deal, model, dg.AndersenBroadie(engine=engine, outer_paths=10, inner_paths=10))
    dg.certify(deal, model, dg.AndersenBroadie(engine=engine, outer_paths=10, inner_paths=10, martingale="europeans"))
    dg.price(deal, model, dg.MonteCarlo(paths=100, exercise=dg.Andersen(strategy=3, training_paths=100)))
    dg.price(deal, model, dg.MonteCarlo(paths=100, exercise="grid"))
    dg.simulate(model, engine)
    dg.compare_paths(model)
    assert {(kernel.__name__, types) for kernel, types in called - rehearsed} == set()


@pytest.fixture
def briefly(monkeypatch):
    monkeypatch.setattr(ahead, "REHEARSALS", ahead.REHEARSALS[:1] * 2)
    monkeypatch.setattr("compileall.compile_dir", lambda *_, **__: True)


@pytest.mark.usefixtures("briefly")
def test_the_command_names_its_folder_and_leaves_no_process(command):
    before = set(multiprocessing.active_children())
    run = command("compile")
    assert (run.status, run.out) == (0, f"Everything is compiled, in {ahead.folders().writable}\n")
    assert set(multiprocessing.active_children()) <= before


def fill_the_disk():
    ahead.faults.append("Compiled code cannot be kept")


@pytest.mark.usefixtures("briefly")
def test_code_that_cannot_be_kept_is_an_error(command, monkeypatch):
    monkeypatch.setattr(ahead, "REHEARSALS", (fill_the_disk,))
    run = command("compile")
    assert (run.status, run.err) == (2, "Error: Compiled code cannot be kept\n")
    monkeypatch.setattr(ahead, "folders", lambda: Folders((), None))
    run = command("compile")
    assert run.status == 2
    assert "NUMBA_CACHE_DIR" in run.err
