"""Draw figures/error-against-time.png: each engine at ever finer settings, against its own converged price."""

from harness import HERE, best_time, build_and_price, payer, peer
from matplotlib.figure import Figure

import driftgrid as dg
from driftgrid.grid.solvers import SOLVERS

RESOLUTIONS = {
    "integration": (1.0, 1.2, 1.5, 1.8, 2.5, 3.6),
    "explicit": (2, 2.7, 3.6, 5, 8, 12),
    "crank-nicolson": (1.5, 2, 2.7, 4, 8, 16),
    "hopscotch": (2, 3, 4, 5.4, 8, 12),
}
CONVERGED = dg.Integration(resolution=7.2)
# Multiples of the settings in grid.py: ORE's points and steps a year, and QuantLib's steps and points.
SETTINGS = {"ORE": {8: (128, 24), 30: (512, 12)}, "QuantLib": {8: (256, 128), 30: (960, 384)}}
MULTIPLES = (0.125, 0.25, 0.5, 1, 2, 4)
SMALLEST = 1e-4  # bp; the converged prices are known no better


def own_curve(maturity, name):
    """Times and errors, with the default's last."""
    deal, kind = payer(maturity), type(SOLVERS[name])
    limit = build_and_price(deal, None, dg.Grid(solver=CONVERGED))
    grids = [dg.Grid(solver=kind(resolution=each)) for each in (*RESOLUTIONS[name], None)]
    return [
        (best_time(lambda grid=grid: build_and_price(deal, None, grid), 0.3), build_and_price(deal, None, grid) - limit)
        for grid in grids
    ]


def peer_curve(maturity, name):
    """Both engines are of second order, so the two finest prices give the limit."""
    engine = ("ore_peer.py",) if name == "ORE" else ("quantlib_peer.py", "fd-hull-white")
    runs = [peer(*engine, maturity, *(round(m * each) for each in SETTINGS[name][maturity])) for m in MULTIPLES]
    limit = (4 * runs[-1]["price_bp"] - runs[-2]["price_bp"]) / 3
    points = [(run["seconds"], run["price_bp"] - limit) for run in runs]
    return [*points[:-1], points[MULTIPLES.index(1)]]


def draw(ax, label, points, style):
    """The last point is the one to ring."""
    print(label, ", ".join(f"{1e3 * seconds:.3g} ms {error:+.2g} bp" for seconds, error in points), flush=True)
    times, errors = [1e3 * seconds for seconds, _ in points], [max(abs(error), SMALLEST) for _, error in points]
    (line,) = ax.loglog(times[:-1], errors[:-1], style, label=label, markersize=4)
    ax.plot(times[-1], errors[-1], "o", color=line.get_color(), fillstyle="none", markersize=11)


figure = Figure(figsize=(10, 4.6), layout="constrained")
for ax, maturity in zip(figure.subplots(1, 2, sharey=True), (8, 30), strict=True):
    for name in RESOLUTIONS:
        draw(ax, f"driftgrid, {name}", own_curve(maturity, name), "o-")
    for name in SETTINGS:
        draw(ax, name, peer_curve(maturity, name), "s--")
    ax.set(title=f"{maturity}NC1", xlabel="Time (ms)")
    ax.grid(alpha=0.3)
figure.axes[0].set_ylabel("Distance from the converged price (bp)")
figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
figure.savefig(HERE.parent / "figures" / "error-against-time.png", dpi=130)
