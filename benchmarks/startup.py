"""The command as a whole process: its first run, and once compiled."""

import os
import subprocess
import sys
import tempfile
import time

from harness import best_time, show

with tempfile.TemporaryDirectory() as cache:

    def run(arguments="-m driftgrid price 8NC1 --curve 5% --vol 15%"):
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, *arguments.split()], env=environment, check=True, capture_output=True)

    start = time.perf_counter()
    run()
    show("first run", time.perf_counter() - start)
    show(
        "once compiled",
        best_time(run, 4),
        **{"importing Numba alone": best_time(lambda: run("-c __import__('numba')"))},
    )
