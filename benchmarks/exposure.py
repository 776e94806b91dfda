"""Exposure on 4,096 paths, against ORE's fastest method on 8,192. Errors are from the reference profiles."""

import importlib
import sys

import numpy as np
from harness import HERE, in_turns, peer, show, timer

import driftgrid as dg

sys.path.insert(0, str(HERE.parent / "tests"))
cases = importlib.import_module("exposure_cases")


def ours(trades, paths=2**12):
    return dg.exposure(map(cases.reference_deal, trades), cases.HULL_WHITE, paths=paths, workers=1)


def error(epe, ene, case):
    return np.abs(np.subtract([epe, ene], [case["epe"], case["ene"]])).max()


for case in cases.REFERENCE:
    trades, runs = case["trades"], []

    def theirs(trades=trades, runs=runs):
        runs.append(peer("ore_exposure.py", *trades, "--graph"))
        return runs[-1]["cpu_seconds"]

    seconds, default, ore = in_turns(timer(ours, trades), timer(ours, trades, 2**16), theirs, rounds=2)
    few, many = ours(trades), ours(trades, 2**16)
    errors = (
        f"error {error(few.epe, few.ene, case):.1f} bp against ORE's {error(runs[0]['epe'], runs[0]['ene'], case):.1f}"
    )
    show(f"{len(trades)} trades to {case['times'][-1]:g} years, {errors}", seconds, ORE=ore)
    show(f"    by default, error {error(many.epe, many.ene, case):.2f} bp", default, ORE=ore)
