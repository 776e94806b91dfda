"""A built wheel, used from outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from cases import ROOT


def test_importing_stays_light():
    heavy = "{'numba', 'scipy', 'matplotlib', 'QuantLib'}"
    script = f"import sys, driftgrid; print(sorted({heavy} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_wheel_prices_where_it_cannot_write(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "driftgrid", source / "driftgrid", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "--no-build-isolation", "-w", tmp_path, source]
    subprocess.run(build, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    (site / "driftgrid" / "__pycache__").touch()  # a file in the folder's place stops even the superuser
    environment = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)

    def run(line):
        arguments = [sys.executable, "-m", "driftgrid", *line.split()]
        return subprocess.run(arguments, env=environment, cwd=tmp_path, capture_output=True, text=True, check=True)

    first, second = (run("price 8NC1 --curve 5% --vol 15% --format json") for _ in range(2))
    assert "Compiling" in first.stderr
    assert second.stderr == ""
    assert json.loads(second.stdout)[0]["value"] == pytest.approx(0.0274, abs=1e-4)
    assert list((tmp_path / "cache").rglob("*.nbc"))
