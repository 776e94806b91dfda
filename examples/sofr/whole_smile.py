"""Draw the market's smile against both models', and both exercise boundaries. The argument is the picture's file."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import driftgrid as dg

HERE = Path(__file__).parent
NAMES = {"strike": "One strike a date (--smile strike)", "whole": "Whole smile (--smile whole)"}
COLOURS = "#0072B2", "#D55E00"  # as plot_boundary takes them
CALLS = 0, 4

curve = dg.read_curve(HERE / "curve.csv", date="2027-01-15", index="SOFR")
quotes = dg.read_swaptions(HERE / "cube.csv")
trade = dg.DatedSwaption(index="SOFR", start="2028-01-18", maturity="2037-01-18", strike=0.04)
fits = {smile: dg.calibrate(trade, curve, quotes, mean_reversion=0.03, smile=smile) for smile in NAMES}


def europeans(smile, strike, side):
    return dg.price(replace(trade, strike=strike, side=side), fits[smile].model).europeans


# A payer less a receiver is the swap, so two strikes give each co-terminal's annuity and forward rate.
low, high = (europeans("whole", strike, "payer") - europeans("whole", strike, "receiver") for strike in (0.03, 0.05))
annuities = (low - high) / 0.02
rates = 0.03 + low / annuities

figure = Figure(figsize=(12, 4.2), layout="constrained")
*smiles, boundaries = figure.subplots(1, len(CALLS) + 1)
for ax, call in zip(smiles, CALLS, strict=True):
    expiry, tenor, rate = fits["whole"].expiries[call], fits["whole"].tenors[call], rates[call]
    strikes = rate + np.linspace(-0.02, 0.02, 33)
    for smile, colour in zip(NAMES, COLOURS, strict=True):
        payers = np.array([europeans(smile, strike, "payer")[call] for strike in strikes]) / annuities[call]
        implied = dg.implied_bachelier_volatility(payers, rate, strikes, expiry)
        ax.plot(100 * strikes, 1e4 * implied, color=colour, label=NAMES[smile])
    market = quotes.at(expiry, tenor, strikes[::4], rate)
    ax.plot(100 * strikes[::4], 1e4 * market, "o", color="black", markersize=4, label="Market")
    ax.axvline(100 * trade.strike, color="grey", linestyle=":", label="The trade's strike")
    ax.set(title=f"{expiry:.0f}Y into {tenor:.0f}Y", xlabel="Strike (%)", ylabel="Normal volatility (bp)")
    ax.grid(alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
for fit in fits.values():
    result = dg.price(trade, fit.model)
    dg.plot_boundary(result, boundaries, label=f"Worth {1e4 * result.value / trade.notional:.1f} bp")
boundaries.set_title("10NC1 payer at 4%")
figure.legend(*smiles[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "whole-smile.png", dpi=130)
