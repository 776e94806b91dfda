"""The command as a whole process, straight after `pip install` into a new environment, against importing Numba.

An argument names what to install in place of this checkout: a wheel, or a git URL.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import HERE, in_turns

from driftgrid.grid.solvers import SOLVERS

GBP = HERE.parent / "examples" / "gbp_2000"
FLAT = ["--curve", "5%", "--vol", "15%"]
COMMANDS = {
    "calibrated 30NC1": ["price", "30NC1", "--curve", "5%", "--swaptions", "90bp"],
    **{f"30NC1 by {solver}": ["price", "30NC1", *FLAT, "--solver", solver] for solver in SOLVERS},
    "the GBP example": ["price", GBP / "trades.csv", "--curve", GBP / "curve.csv", "--caplets", GBP / "caplets.csv"],
    "risk of a calibrated 30NC1": ["risk", "30NC1", "--curve", "5%", "--swaptions", "90bp"],
    "certify 8NC1": ["certify", "8NC1", *FLAT],
}
PRICES_IN_A_ROW = """
import time, driftgrid as dg
deal = dg.BermudanSwaption.regular(start=1, maturity=8, period=0.5, strike=0.05)
times = []
for _ in range(100):
    start = time.perf_counter()
    dg.price(deal, dg.LiborMarketModel(dg.Curve.flat(0.05), dg.SeparableVolatility.from_caplets(deal.tenor, 0.15)))
    times.append(1e3 * (time.perf_counter() - start))
print(f"8NC1 in Python: first {times[0]:.0f} ms, second {times[1]:.2f} ms, best {min(times):.2f} ms")
"""

with tempfile.TemporaryDirectory() as folder:
    python, cache, environment = Path(folder, "bin", "python"), Path(folder, "cache"), dict(os.environ)

    def seconds(*arguments):
        start = time.perf_counter()
        subprocess.run([python, *arguments], env=environment, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start

    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    print(f"pip install: {seconds('-m', 'pip', 'install', *sys.argv[1:] or [HERE.parent]):.0f} s", flush=True)
    environment["NUMBA_CACHE_DIR"] = str(cache)
    lines = [["-c", "import numba"], *(["-m", "driftgrid", *line] for line in COMMANDS.values())]
    unit, *times = in_turns(*(lambda line=line: seconds(*line) for line in lines), rounds=7)
    for name, each in zip(COMMANDS, times, strict=True):
        print(f"{name}: {each:.2f} s, which is {each / unit:.1f} times the import of Numba", flush=True)
    subprocess.run([python, "-c", PRICES_IN_A_ROW], env=environment, cwd=folder, check=True)
    print(f"Kernels compiled after the install: {len(list(cache.rglob('*.nbc')))}")
