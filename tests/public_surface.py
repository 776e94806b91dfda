"""Whatever a program can rely on, by name. Run as a script, it prints that of the driftgrid on the path.

data/released_surface.json is its output for release 0.1.0, and never changes.
"""

import contextlib
import csv
import inspect
import io
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import typer.main

import driftgrid as dg
from driftgrid.cli.main import app, run

QUOTED = "3NC1 --curve 4% --swaptions 90bp --mean-reversion 1%"
SIMULATED = "3NC1 --curve 4% --vol 15% --engine monte-carlo --paths 256"
COMMANDS = [
    f"price {QUOTED}",
    f"price {QUOTED} --product cap",
    f"price {SIMULATED}",
    f"certify {QUOTED} --paths 256",
    f"risk {QUOTED} --forward-curve 4.2% --scenarios scenarios.csv",
    "price trades.csv --curve 4% --vol 15%",
    "reproduce",
    "reproduce pietersz-table-3 --quick",
]
FILES = {
    "scenarios.csv": "scenario,rates\nup,50bp\n",
    "trades.csv": "id,side,notional,strike,start,maturity\ngood,payer,1,4%,1,3\nbad,payer,1,4%,3,1\n",
    "caplets.csv": "expiry,volatility\n1,20%\n3,18%\n",
}


def values():
    """One of each class, and each kind of result."""
    curve, tenor = dg.Curve.flat(0.04).as_of("2027-01-15"), dg.Tenor.regular(start=1, maturity=4, period=0.5)
    model = dg.LiborMarketModel(curve, dg.SeparableVolatility.from_caplets(tenor, 0.15))
    deal, few = dg.BermudanSwaption(tenor, strike=0.04), dg.MonteCarlo(paths=256)
    dated = dg.DatedSwaption(start=1, maturity=3, strike=0.04)
    quotes = dg.SwaptionVolatilities([1, 2], [1, 2], np.full((2, 2), 0.2), kind="lognormal")
    market = dg.Market(curve, quotes)
    own_terms = {
        dg.TriggerSwap: {"trigger": 0.05},
        dg.BarrierCap: {"barrier": 0.05},
        dg.TARN: {"target": 0.1},
        dg.AutoFlexCap: {"caplets": 2},
        dg.ChooserFlexCap: {"caplets": 2},
        dg.RatchetCap: {"spread": 0.001},
        dg.StickyCap: {"spread": 0.001},
    }
    plain = [dg.Cap, dg.Floor, dg.FRA, dg.DigitalCap, dg.CallableReverseFloater, dg.EuropeanSwaption]
    deals = {kind.__name__: kind(tenor, strike=0.04, **own_terms.get(kind, {})) for kind in [*own_terms, *plain]}
    found = {
        "as_of": dated.as_of(curve.date),
        "price": dg.price(deal, model),
        "price by simulation": dg.price(deal, model, few),
        "certify": dg.certify(deal, model, dg.GridMartingale(paths=256)),
        "simulate": dg.simulate(model, few),
        "calibrate": dg.calibrate(deal, curve, quotes),
        "calibrate_matrix": dg.calibrate_matrix(np.arange(1.0, 6), curve, 0.2, quotes),
        "greeks": dg.greeks(deal, market),
        "price_book": dg.price_book([deal], market, details=True, workers=1)[0],
        "risk_book": dg.risk_book([deal], market, scenarios=[dg.Scenario("up", rates=0.01)], workers=1)[0],
        "compare_paths": dg.compare_paths(model, paths=16),
        "repricing_errors": dg.repricing_errors(model),
        "timing_inconsistency": dg.timing_inconsistency(model, 1, 2),
        "read_caplets": dg.read_caplets("caplets.csv"),
    }
    for name in ("Cap", "DigitalCap", "TriggerSwap", "ChooserFlexCap", "CallableReverseFloater"):
        found[f"price of {name}"] = dg.price(deals[name], model)
    others = [
        *(curve, tenor, model, model.volatility, deal, dated, quotes, market, few, dg.MarkovFactor(model)),
        dg.GeneralVolatility.from_table(tenor, np.full(tenor.periods, 0.1)),
        dg.CapVolatilities([2, 3], 0.01, period=0.5),
        dg.Scenario("up", rates=0.01),
        dg.FixedBoundary([0.01, 0.0]),
        *(kind() for kind in (dg.Grid, dg.Integration, dg.Explicit, dg.CrankNicolson, dg.Hopscotch, dg.Andersen)),
        *(kind() for kind in (dg.LongstaffSchwartz, dg.GridMartingale, dg.AndersenBroadie)),
    ]
    return found | deals | {type(each).__name__: each for each in others}


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, None if each.default is each.empty else repr(each.default)] for each in listed]


def is_ours(value):
    return type(value).__module__.startswith("driftgrid")


def members(value, depth=1):
    """Each public member's parameters if it is a method, its own members if it is of ours, or else its type's name."""
    if isinstance(value, dict):
        return {key: type(each).__name__ for key, each in value.items()}
    found = {}
    for name in (name for name in dir(value) if not name.startswith("_")):
        try:
            member = getattr(value, name)
        except dg.InputError:  # such as the mean reversion of a fit that has none
            continue
        if inspect.ismethod(member):
            found[name] = parameters(member)
        elif is_ours(member):
            found[name] = members(member, depth - 1) if depth and type(member).__name__ not in dg.__all__ else {}
        else:
            found[name] = "float" if isinstance(member, float) else type(member).__name__
    return found


def flags():
    commands = {"driftgrid": (group := typer.main.get_command(app)), **group.commands}
    return {
        name: {
            flag: {"default": str(each.default), "required": each.required, "switch": getattr(each, "is_flag", False)}
            for each in command.params
            for flag in each.opts
        }
        for name, command in commands.items()
    }


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        run(line.split())
    return text.getvalue()


def paths_in(value, prefix=""):
    """Such as calibration.expiry."""
    if isinstance(value, list):
        return {path for each in value for path in paths_in(each, prefix)}
    if isinstance(value, dict):
        return {path for key, each in value.items() for path in {prefix + key} | paths_in(each, f"{prefix}{key}.")}
    return set()


def fields(line):
    in_json = sorted(paths_in(json.loads(printed(f"{line} --format json"))))
    in_csv = next(csv.reader(io.StringIO(printed(f"{line} --format csv"))))
    return {"json": dict.fromkeys(in_json, True), "csv": dict.fromkeys(in_csv, True)}


def surface(values=values, commands=COMMANDS, files=FILES):
    exported = {name: getattr(dg, name) for name in dg.__all__}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", dg.DriftgridWarning)
        for name, text in files.items():
            Path(name).write_text(text)
        return {
            "exports": {
                name: {base.__name__: True for base in each.__mro__ if base.__module__ == "builtins"}
                if inspect.isclass(each) and issubclass(each, Exception)
                else parameters(each)
                for name, each in exported.items()
            },
            "members": {name: members(each) for name, each in values().items()},
            "flags": flags(),
            "fields": {line: fields(line) for line in commands},
        }


def as_json(found):
    parts = []
    for part, entries in found.items():
        lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
        parts.append(f'"{part}": {{\n{lines}\n}}')
    return "{\n" + ",\n".join(parts) + "\n}"


if __name__ == "__main__":
    print(as_json(surface()))
