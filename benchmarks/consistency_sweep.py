"""500 seeded trades on the real markets: more rights are worth more, and equal cash flows have equal prices.

Arguments set the count, and further choices of every `Market` as JSON, such as '{"shift": 0.05}'. With a `smile`
among them, only swaptions and fixed bonds are priced.
"""

import importlib
import json
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
sweep = importlib.import_module("sweep_consistency")


def main(folder, count=500, choices=None):
    choices = choices or {}
    markets = sweep.Markets.real(folder, **choices)
    checks = [check for check in sweep.CHECKS if check.is_plain or "smile" not in choices]
    found = [each for trade in sweep.trades(count) for each in sweep.findings(markets, trade, checks)]
    print(f"{count} trades. Gaps are in bp of notional.")
    print(f"{'Check':38}{'Limit':>7}{'Worst':>9}{'In trade':>9}{'Breaches':>9}{'Refused':>8}")
    for check in checks:
        own = [each for each in found if each.check is check]
        measured = [each for each in own if not each.refusal]
        worst = max(measured, key=lambda each: each.gap, default=None)
        figures = f"{worst.gap:9.3f}{worst.trade.number:9}" if worst else " " * 18
        breaches = sum(each.breach for each in measured)
        print(f"{check.name:38}{check.limit:7.1f}{figures}{breaches:9}{len(own) - len(measured):8}")
    for each in sorted(found, key=lambda each: (checks.index(each.check), -each.gap)):
        if each.breach:
            print(each)


if __name__ == "__main__":
    data = Path(os.environ.get("DRIFTGRID_MARKET_DATA", "missing"))
    if data.is_dir():
        main(data, *map(json.loads, sys.argv[1:]))
    else:
        print("Skipped: set DRIFTGRID_MARKET_DATA to the folder of real market data.")
