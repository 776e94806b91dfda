"""Schoenmakers' caplets of 2002, chapter 3's fits, table 4.2's resetting caps, and tables 6.2 to 6.5 and 6.8."""

import csv

import lognormal
import numpy as np
import pathwise
from common import BATCHES, STUDIES, estimate, normals, root, write
from scipy.optimize import brentq, least_squares, minimize
from scipy.special import ndtr

FIXINGS = np.arange(1, 40) / 2
NODES, WEIGHTS = np.polynomial.legendre.leggauss(6)


def rows(name):
    return list(csv.reader((STUDIES / "schoenmakers" / name).read_text().splitlines()[1:]))


def number(text):
    return float(text.rstrip("Y%")) / (100 if "%" in text else 1)


def spline(x, y, at):
    """Cubic, with each end's third derivative that of the four nearest points."""
    x, y = np.array(x), np.array(y)
    h, system, right = np.diff(x), np.zeros((len(x), len(x))), np.zeros(len(x))
    for i in range(1, len(x) - 1):
        system[i, i - 1 : i + 2] = h[i - 1], 2 * (h[i - 1] + h[i]), h[i]
    right[1:-1] = 6 * np.diff(np.diff(y) / h)
    system[0, :2], right[0] = (-1, 1), 6 * h[0] * np.polyfit(x[:4], y[:4], 3)[0]
    system[-1, -2:], right[-1] = (-1, 1), 6 * h[-1] * np.polyfit(x[-4:], y[-4:], 3)[0]
    bends, i = np.linalg.solve(system, right), (np.searchsorted(x, at) - 1).clip(0, len(h) - 1)
    b = (at - x[i]) / h[i]
    a = 1 - b
    return a * y[i] + b * y[i + 1] + ((a**3 - a) * bends[i] + (b**3 - b) * bends[i + 1]) * h[i] ** 2 / 6


class Market:
    """Half-yearly to 20 years with the caps, or `yearly` to 16 with the one-year swaptions in their place."""

    def __init__(self, month, yearly=False):
        self.period, self.size = (1, 15) if yearly else (0.5, 39)
        self.fixings = self.period * np.arange(1, self.size + 1)
        header, *curve = rows("eur_curves.csv")
        times, column = np.arange(1, 41) / 2, header.index(month.lower())
        zeros = spline([number(row[0]) for row in curve], [number(row[column]) for row in curve], times)
        self.bonds = np.exp(-zeros * times)
        self.forwards = 2 * (self.bonds[:-1] / self.bonds[1:] - 1)
        caps = rows(f"eur_caps_{month.lower()}.csv")[1:]
        self.caplets = np.zeros(0)
        for flat in spline([number(row[0]) for row in caps], [number(row[2]) for row in caps], times[1:]):
            self.caplets = np.append(self.caplets, brentq(self.cap_miss, 0.01, 1, args=(flat,)))
        header, *matrix = rows(f"eur_swaptions_{month.lower()}.csv")
        quotes = [
            (number(row[0]), number(length), number(cell))
            for row in matrix
            for length, cell in zip(header[1:], row[1:], strict=True)
            if cell and number(row[0]) + number(length) <= self.fixings[-1] + self.period
        ]
        self.expiries, lengths, self.quotes = np.array(quotes).T
        if yearly:
            self.forwards = self.bonds[1:30:2] / self.bonds[3:32:2] - 1
            self.caplets = np.interp(self.fixings, self.expiries[lengths == 1], self.quotes[lengths == 1])
        self.elasticities = np.array(list(map(self.elasticity, self.expiries, lengths)))

    def cap_miss(self, last, flat):
        count = len(self.caplets) + 1
        bonds, forwards = self.bonds[1 : count + 1], self.forwards[:count]
        strike = bonds @ forwards / bonds.sum()

        def cap(volatilities):
            deviations = volatilities * np.sqrt(FIXINGS[:count])
            high = np.log(forwards / strike) / deviations + deviations / 2
            return bonds @ (forwards * ndtr(high) - strike * ndtr(high - deviations))

        return cap(np.append(self.caplets, last)) - cap(flat)

    def elasticity(self, expiry, length):
        """Of the yearly swap's rate to each forward, by bumping."""

        def log_rate(forwards):
            n = round(1 / self.period)
            bonds = np.cumprod(1 / (1 + forwards[round(n * expiry) - 1 :][: round(n * length)] / n))
            return np.log((1 - bonds[-1]) / bonds[n - 1 :: n].sum())

        bumps = np.exp(1e-5 * np.eye(self.size))
        return [(log_rate(self.forwards * bump) - log_rate(self.forwards / bump)) / 2e-5 for bump in bumps]

    def errors(self, last, one_period):
        """Root mean squares of the model's formula (3.5) and the market's (3.17), over expiries up to `last`."""
        scales, total, misses = self.scales(one_period), np.zeros((self.size, self.size)), []
        for fixed in range(round(last / self.period)):
            total[fixed:, fixed:] += one_period[: self.size - fixed, : self.size - fixed]
            if (due := self.expiries == self.fixings[fixed]).any():
                sizes = np.array([scales / np.sqrt(self.fixings[fixed]), self.caplets / np.sqrt(total.diagonal())])
                vectors = sizes[:, None] * self.elasticities[due]
                misses.append(np.sqrt((vectors @ total * vectors).sum(axis=2)) / self.quotes[due] - 1)
        return np.sqrt(np.mean(np.hstack(misses) ** 2, axis=1))

    def scales(self, one_period):
        return self.caplets * np.sqrt(self.fixings / np.cumsum(one_period.diagonal()))


def correlation(m, eta, long_term, factors=None):
    """(2.47)."""
    i, j = np.ogrid[1 : m + 1, 1 : m + 1]
    bend = (i * i + j * j + i * j - 3 * m * (i + j) + 3 * (i + j) + 2 * m * m - m - 4) / ((m - 2) * (m - 3))
    full = np.exp(-np.abs(i - j) / (m - 1) * (eta * bend - np.log(long_term)))
    if factors is None:
        return full
    kept = root(full)[:, :factors]
    kept /= np.linalg.norm(kept, axis=1, keepdims=True)
    return kept @ kept.T


def covariance(market, a, g_far, correlations, b=None):
    """Over a period, before scaling, by place among the live forwards."""
    ages = market.fixings[:, None] - market.period / 2 * (1 + NODES)
    shape = g_far + (1 - g_far + a * ages) * np.exp(-(b or 1 / market.period) * ages)
    return (shape * WEIGHTS * market.period / 2) @ shape.T * correlations


def least(cost, start, bounds):
    for _ in range(2):  # a search can stall, and a fresh one moves on
        start = minimize(cost, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-13, "gtol": 1e-7}).x
    return start


def fits(market, tables, last, eta, long_term):
    """Both tables' figures for one column. The arguments are the first table's printed ones, which the second holds."""

    def full_rank(point):  # eta as a share of its limit
        return market.errors(
            last, covariance(market, 0, point[2], correlation(market.size, -point[0] * np.log(point[1]), point[1]))
        )

    def objective(point):  # (3.19)
        own, formula = full_rank(point) ** 2
        return np.log(own * np.hypot(own, formula))

    best = least(objective, [0.8, 0.2, 0.9], [(0, 1), (0.01, 0.99), (0.05, 3)])
    values = [-best[0] * np.log(best[1]), *best[1:], *100 * full_rank(best)]
    yield tables[0], zip(("eta", "long-term correlation", "g far", "RMS", "MSF"), values, strict=True)

    reduced = correlation(market.size, min(eta, -np.log(long_term)), long_term, 3)

    def three_factors(point):
        return market.errors(last, covariance(market, *point, reduced))

    best = least(lambda point: np.log(three_factors(point)[0]), [0.3, 0.5], [(0, 10), (0.05, 3)])
    yield tables[1], zip(("a", "g far", "RMS", "MSF"), [*best, *100 * three_factors(best)], strict=True)


def homogeneous(market, month, lasts):
    """Section 3.5.2."""
    target = market.caplets**2 * market.fixings

    def variances(point):
        return np.cumsum(covariance(market, point[0], point[2], 1, point[1]).diagonal())

    starts = [[a, b, 0.5, 0.04] for a in (0.1, 2) for b in (0.2, 0.7, 3)]
    limits, tight = ([0, 0.05, 0.05, 0], [10, 12, 3, 1]), {"ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14}
    found = [least_squares(lambda x: x[3] * variances(x) - target, start, bounds=limits, **tight) for start in starts]
    a, b, g_far, square = shape = min(found, key=lambda each: each.cost).x
    scales = np.sqrt(target / variances(shape))
    values = [a, b, g_far, scales.mean(), 100 * np.sqrt(np.mean((np.sqrt(square) / scales - 1) ** 2))]
    yield month, zip(("a", "b", "g far", "mean scale", "caplets' RMS"), values, strict=True)
    for last in lasts:

        def error(point, last=last):
            correlations = correlation(market.size, -point[0] * np.log(point[1]), point[1])
            return market.errors(last, covariance(market, a, g_far, correlations, b))[0]

        best = min(
            (least(lambda x: np.log(error(x)), [share, 0.6], [(0, 1), (0.01, 1)]) for share in (0, 1)), key=error
        )
        values = [-best[0] * np.log(best[1]), best[1], 100 * error(best)]
        yield f"{month} to {last}Y", zip(("eta", "long-term correlation", "RMS"), values, strict=True)


def calibrations(market, month, tables, lasts):
    """`tables` are the full-rank, the three-factor and the homogeneous one."""
    printed = {label: float(value) for label, value in rows(f"table_{tables[0].replace('.', '_')}.csv")[1:]}
    for last in lasts:
        column = f"{month} to {last}Y"
        held = printed[f"{column}: eta"], printed[f"{column}: long-term correlation"]
        for table, found in fits(market, tables, last, *held):
            yield from ((f"{table} {column}: {name}", (value, 0)) for name, value in found)
    for column, found in homogeneous(market, month, (1, lasts[-1])):
        yield from ((f"{tables[2]} {column}: {name}", (value, 0)) for name, value in found)


def resetting_caps(market, seed, paths=4096):
    """Column B1 in basis points, by predictor-corrector steps in the spot measure."""
    half_year = covariance(market, 0.40, 0.57, correlation(39, 1.89, 0.15, 3))
    scales, factor = market.scales(half_year), root(half_year)[:, :6]  # a step's shape adds to the three factors
    libor, swap_rate = 2 * (1 / market.bonds[0] - 1), np.average(market.forwards[1:], weights=market.bonds[2:])
    spreads = np.array([[0.002], [0.003], [0.003], [0]])
    strikes, values = np.array([[swap_rate], [libor], [libor], [libor]]) + spreads + np.zeros(paths), np.zeros(4)
    rates, deflator = np.tile(market.forwards[:, None], paths), market.bonds[0]
    for fixed, draws in enumerate(normals(39, 6, paths, seed)):
        sigma = scales[fixed:, None] * factor[: 39 - fixed]
        lower = np.tril(sigma @ sigma.T)
        free = rates * np.exp(sigma @ draws - lower.diagonal()[:, None] / 2)
        guess = free * np.exp(lower @ (rates / (2 + rates)))
        fixing, *rest = free * np.exp(lower @ (rates / (2 + rates) + guess / (2 + guess)) / 2)
        rates, deflator = np.array(rest), deflator / (1 + fixing / 2)
        if fixed:
            values += 1e4 * (np.maximum(fixing - strikes, 0) / 2 * deflator).mean(axis=1)
            strikes = np.vstack([np.minimum(fixing, strikes[:2]), fixing, fixing]) + spreads
    return values


def figures():
    for month in ("May", "June", "July", "August"):
        market = Market(month)
        for fixing in (12.5, 13):
            yield f"3.10 {month}: fixing {fixing:g}", (100 * market.caplets[round(2 * fixing) - 1], 0)
        yield from calibrations(market, month, ("3.14", "3.15", "3.20"), (1, 2, 3, 4, 5, 7, 10, 15))
        yield from calibrations(Market(month, yearly=True), month, ("3.17", "3.18", "3.21"), (1, 2, 3, 4, 5, 7, 10))
    may = Market("May")
    values, errors = estimate([resetting_caps(may, seed) for seed in range(BATCHES)])
    for i, name in enumerate(("sticky cap 1", "sticky cap 2", "ratchet cap 1", "ratchet cap 2")):
        yield f"4.2 B1 {name}", (values[i], errors[i])
    yield from pathwise.figures()
    yield from ((f"6.8 {label}", figure) for label, figure in lognormal.figures())


if __name__ == "__main__":
    write("schoenmakers/independent.csv", __file__, dict(figures()))
