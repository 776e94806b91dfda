"""Schoenmakers' tables 6.2 to 6.5, by Euler steps through equations (6.3) and (6.10) to (6.14)."""

import numpy as np

DELTA, RATE, VOLATILITY, DT, PATHS = 0.25, 0.061, 0.15, 0.05, 10_000
LEVELS = [*np.arange(1, 10) / 100, *np.arange(1, 10) / 10, *range(1, 11)]


def errors(forward, long_step):
    """(6.15) in per cent, by column."""
    places = 0.04 * np.arange(forward - 1, 60) ** 0.9
    covariance = VOLATILITY**2 * np.exp(-np.abs(places[:, None] - places))
    root, later, generator = (
        np.linalg.cholesky(covariance),
        np.triu(covariance, 1),
        np.random.default_rng(1000 + forward),
    )
    x = DELTA * RATE
    f, slope, bend, sums = x / (1 + x), (1 + x) ** -2, -2 * (1 + x) ** -3, later.sum(axis=1, keepdims=True)
    every = {"true": 1, "Euler δ": 5, f"Euler {long_step}δ": 5 * long_step}
    noise, pulls, drifts, first, worst = np.zeros((len(places), PATHS)), {}, dict.fromkeys(every, 0.0), {}, {}
    for step in range(5 * forward):
        time = step * DT
        for name, steps in every.items():
            if step % steps == 0:
                accrued = x * np.exp(drifts[name] + noise - VOLATILITY**2 * time / 2)
                pulls[name] = later @ (accrued / (1 + accrued))
            drifts[name] = drifts[name] - DT * pulls[name]
        weights = {
            "(0)": 0 * noise,
            "(g)": f + 0 * noise,
            "(g1')": x * (1 + noise),
            "(g1)": x * (1 + noise - f * sums * time),
            "(g2)": f + bend * (x * VOLATILITY) ** 2 * time / 2 + slope * x * (noise - f * sums * time),
        }
        first = {name: first.get(name, 0.0) - DT * later[0] @ weight for name, weight in weights.items()}
        noise += np.sqrt(DT) * root @ generator.standard_normal(noise.shape)
        if step % 5 == 4:
            for name, drift in (first | {name: drifts[name][0] for name in every if name != "true"}).items():
                worst[name] = np.maximum(worst.get(name, 0.0), 100 * np.abs(np.expm1(drift - drifts["true"][0])))
    return worst


def figures():
    for table, forward, long_step in (("6.2", 12, 2), ("6.3", 24, 3), ("6.4", 36, 4), ("6.5", 48, 4)):
        for column, found in errors(forward, long_step).items():
            for level in LEVELS:
                share = np.mean(found <= level)
                yield f"{table} up to {level:g}%: {column}", (100 * share, 100 * np.sqrt(share * (1 - share) / PATHS))
