"""Both dynamics against `certify`, on seeded random one-factor deals."""

import numpy as np

import driftgrid as dg

DEALS, SEED = 200, 2004
LARGEST_VARIANCE = 1.2  # of a log forward, as at 20% over 30 years


def random_case(generator):
    """A description, a deal and a model."""
    maturity, period = int(generator.integers(3, 31)), float(generator.choice([0.25, 0.5, 1.0]))
    start = int(generator.integers(1, min(10, maturity // 2) + 1))
    tenor = dg.Tenor.regular(start=start, maturity=maturity, period=period)
    shift = float(generator.choice([0.0, 0.0, 0.01, 0.03]))
    short, long = generator.uniform(0.01, 0.08, 2) - shift / 2
    curve = dg.Curve.from_zero_rates(tenor.times, long + (short - long) * -np.expm1(-tenor.times / 4) * 4 / tenor.times)
    vol = generator.uniform(0.08, min(0.3, np.sqrt(LARGEST_VARIANCE / maturity)))
    vols = vol * (1 + generator.uniform(0, 0.4) * np.exp(-tenor.fixings / 5))
    kappa = generator.uniform(-0.02, 0.06)
    strike = (curve.swap_rate(tenor) + shift) * np.exp(generator.uniform(-1, 1) * vol * np.sqrt(maturity / 4)) - shift
    side, calls = str(generator.choice(["payer", "receiver"])), float(generator.choice([period, 1.0]))
    deal = dg.BermudanSwaption(
        tenor, strike=strike, side=side, notional=1e4, exercise_times=np.arange(start, maturity, calls)
    )
    model = dg.LiborMarketModel(curve, dg.SeparableVolatility.from_caplets(tenor, vols, kappa), shift)
    terms = f"strike {strike:.2%} on {curve.swap_rate(tenor):.2%}, vol {vol:.0%}, κ {kappa:.1%}, shift {shift:.0%}"
    return f"{maturity}NC{start} {side}, period {period:g}, calls every {calls:g}, {terms}", deal, model


def cases(count=DEALS, seed=SEED):
    generator = np.random.default_rng(seed)
    return [random_case(generator) for _ in range(count)]


def distance(value, bounds):
    """Relative, from the nearer bound."""
    return value / min(max(value, bounds.lower), bounds.upper) - 1


if __name__ == "__main__":
    rows = []
    for name, deal, model in cases():
        bounds = dg.certify(deal, model, dg.GridMartingale(paths=10_000))
        single = dg.price(deal, model, dg.Grid(dynamics="single-step")).value
        errors = [distance(value, bounds) for value in (dg.price(deal, model).value, single)]
        rows.append((deal.tenor.times[-1] <= 12, *errors, name))
    for short in (True, False):
        chosen = [row for row in rows if row[0] == short]
        print(f"{len(chosen)} deals {'up to' if short else 'beyond'} 12 years")
        for column, dynamics in ((1, "projected"), (2, "single-step")):
            worst = max(chosen, key=lambda row, column=column: abs(row[column]))
            median = np.median([abs(row[column]) for row in chosen])
            print(f"    {dynamics}: median {median:.4%}, worst {worst[column]:+.3%} ({worst[3]})")
