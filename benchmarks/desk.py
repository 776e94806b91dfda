"""A desk's books on the real SOFR cube, against commit f41ca64 and against ORE. Times are per trade, on one thread.

`python desk.py [ROUNDS]` needs DRIFTGRID_MARKET_DATA. DRIFTGRID_BASELINE may name a copy of that commit, which saves
unpacking and compiling one.
"""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from harness import HERE, show

BASELINE = "f41ca64"
TRADES, SMILE_TRADES, BONDS = 100, 10, 30
ORE_TRADES = 10  # its Greeks take seconds a trade
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def baseline():
    """Its folder, or None where the checkout lacks that commit."""
    if folder := os.environ.get("DRIFTGRID_BASELINE"):
        if not (Path(folder) / "driftgrid").is_dir():  # the installed one would be timed in its place
            sys.exit(f"DRIFTGRID_BASELINE is {folder}, which holds no driftgrid. Name a copy of commit {BASELINE}.")
        yield Path(folder).resolve()
        return
    archive = subprocess.run(["git", "archive", BASELINE], cwd=HERE.parent, capture_output=True, check=False)
    if archive.returncode:
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def figures(checkout, script, *arguments):
    """Those that a script of `peers` prints, with that checkout's driftgrid."""
    settings = os.environ | ONE_THREAD | {"PYTHONPATH": str(checkout)}
    if checkout != HERE.parent:
        settings["DRIFTGRID_COMPILE"] = "always"
    line = [sys.executable, "-W", "ignore", HERE / "peers" / script, *map(str, arguments)]
    return json.loads(subprocess.check_output(line, env=settings, text=True).splitlines()[-1])


def best_in_turns(rounds, *jobs):
    """Each job's least figures. They take turns, so that a slow spell of the machine does not fall on one alone."""
    runs = zip(*([job() for job in jobs] for _ in range(rounds)), strict=True)
    return [{key: min(run[key] for run in own) for key in own[0]} for own in runs]


def against_baseline(folder, rounds):
    books = {"Bermudans": ("dated_book.py", TRADES), "Callable bonds": ("bond_book.py", BONDS)}
    checkouts = [HERE.parent, folder] if folder else [HERE.parent]
    for name, line in books.items():
        ours, *earlier = best_in_turns(rounds, *(partial(figures, checkout, *line) for checkout in checkouts))
        for work, seconds in ours.items():
            show(f"{name}, {work}", seconds, **{BASELINE: earlier[0][work]} if earlier else {})


def whole_smile(rounds):
    """The baseline has no such model, so the ratios are to the default one."""
    run = partial(figures, HERE.parent, "dated_book.py", SMILE_TRADES)
    whole, default = best_in_turns(rounds, partial(run, "whole"), run)
    for work, seconds in whole.items():
        show(f"Bermudans with the whole smile, {work}", seconds, **{"fitted at the strike": default[work]})


def against_ore(rounds):
    here = partial(figures, HERE.parent)
    ours, price, greeks = best_in_turns(
        rounds,
        partial(here, "dated_book.py", ORE_TRADES),
        partial(here, "ore_book.py", "price", ORE_TRADES),
        partial(here, "ore_book.py", "greeks", ORE_TRADES),
    )
    show(f"The first {ORE_TRADES} Bermudans, price", ours["price"], ORE=price["seconds"])
    print(
        f"  ORE is within {price['error_bp']:.2f} bp of its converged prices, which average "
        f"{price['mean_price_bp']:.0f} bp.\n"
        f"  Ours with the Gaussian shift are {price['median_apart_bp']:.2f} bp from those at the median, and "
        f"{price['most_apart_bp']:.2f} at most."
    )
    show(f"The first {ORE_TRADES} Bermudans, greeks", ours["greeks"], ORE=greeks["seconds"])
    print(f"  Total deltas differ by {greeks['deltas_apart']:.1%}, and total vegas by {greeks['vegas_apart']:.1%}.")


if __name__ == "__main__":
    data, rounds = os.environ.get("DRIFTGRID_MARKET_DATA"), int((*sys.argv, 2)[1])
    if not data or not (Path(data) / "sofr_2024-03-19").is_dir():
        print("Skipped: DRIFTGRID_MARKET_DATA must name a folder that holds sofr_2024-03-19.")
        sys.exit()
    with baseline() as folder:
        if folder is None:
            print(f"This checkout's history lacks commit {BASELINE}, so there are no ratios to it.")
        against_baseline(folder, rounds)
    whole_smile(rounds)
    if importlib.util.find_spec("ORE"):
        against_ore(rounds)
    else:
        print("ORE is skipped. Run pip install open-source-risk-engine.")
