"""Timing, peers and fresh processes, for every benchmark."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from peers.clock import best_time

import driftgrid as dg

HERE = Path(__file__).parent
CURVE = dg.Curve.flat(0.05)


def in_turns(*timers, rounds=4):
    """Each timer's best. They take turns, so that a slow spell of the machine does not fall on one alone."""
    return np.min([[each() for each in timers] for _ in range(rounds)], axis=0)


def peer(script, *arguments):
    line = [sys.executable, HERE / "peers" / script, *map(str, arguments)]
    return json.loads(subprocess.check_output(line, text=True).splitlines()[-1])


def peer_timer(script, *arguments, key="seconds"):
    return lambda: peer(script, *arguments)[key]


def timer(job, *arguments, seconds=1.0):
    return lambda: best_time(lambda: job(*arguments), seconds)


def peak_megabytes(code):
    """The peak resident memory of a fresh process, interpreter and imports included. Needs Linux."""
    report = "print([line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')][0])"
    script = f"from harness import *\n{code}\n{report}"
    return int(subprocess.check_output([sys.executable, "-W", "ignore", "-c", script], cwd=HERE, text=True)) / 1000


def payer(maturity, period=0.5):
    """At the money, callable from one year, with values in basis points."""
    strike = float(np.expm1(0.05 * period) / period)
    return dg.BermudanSwaption.regular(start=1, maturity=maturity, period=period, strike=strike, notional=1e4)


def lognormal(tenor, factors=1):
    return model_along(tenor, directions_for(tenor, factors))


def humped(tenor, factors, *, level=1.0, shift=0.0, elasticity=1.0):
    """Black volatilities of about 18% that peak near two years from fixing, and correlations of exp(-0.1 years)."""
    size = level * 0.05 / (0.05 + shift) ** elasticity
    directions = dg.principal_components(dg.exponential_correlation(tenor, 0.1), factors)
    volatility = dg.GeneralVolatility.abcd(
        tenor, a=0.05 * size, b=0.09 * size, c=0.44, d=0.11 * size, directions=directions
    )
    return dg.LiborMarketModel(CURVE, volatility, shift, elasticity=elasticity)


def directions_for(tenor, factors):
    """The paper's, in two factors. They are an input, like the curve, and so are made outside a timing."""
    a = np.linspace(0, 1, tenor.periods)
    return np.column_stack([a, np.sqrt(1 - a * a)]) if factors == 2 else None


def model_along(tenor, directions):
    return dg.LiborMarketModel(CURVE, dg.SeparableVolatility.from_caplets(tenor, 0.15, directions=directions))


def build_and_price(deal, directions, grid):
    return dg.price(deal, model_along(deal.tenor, directions), grid).value


def show(label, seconds, **peers):
    ratios = "".join(f"; {name} {1e3 * other:,.4g} ms, {other / seconds:,.4g}x" for name, other in peers.items())
    print(f"{label}: {1e3 * seconds:,.4g} ms{ratios}", flush=True)
