"""Run the benchmarks named on the command line, or all of them, each in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

NAMES = (
    "grid",
    "arithmetic",
    "scaling",
    "startup",
    "simulation",
    "certify",
    "any_model",
    "sweep",
    "calibration",
    "smile",
    "quotes_sweep",
    "consistency_sweep",
    "matrix",
    "risk",
    "greeks_sweep",
    "bonds",
    "books",
    "desk",
    "exposure",
    "reading",
)
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

for name in sys.argv[1:] or NAMES:
    print(f"\n== {name}", flush=True)
    script = Path(__file__).with_name(f"{name}.py")
    subprocess.run([sys.executable, "-W", "ignore", script], env=os.environ | ONE_THREAD, check=True)
