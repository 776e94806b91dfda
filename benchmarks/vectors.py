"""Confirm that the inner loops vectorise: time a price with LLVM's loop vectoriser on, and off."""

import os
import subprocess
import sys
import tempfile

from harness import HERE, show

CODE = """
from harness import *
deal = payer(30)
print(best_time(lambda: dg.price(deal, lognormal(deal.tenor))))
"""


def seconds(vectorise):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "NUMBA_LOOP_VECTORIZE": vectorise}
        return float(subprocess.check_output([sys.executable, "-c", CODE], env=environment, cwd=HERE))


show("30NC1", seconds("1"), **{"not vectorised": seconds("0")})
