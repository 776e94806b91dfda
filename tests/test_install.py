"""A built wheel, used from outside the checkout."""

import base64
import hashlib
import importlib.metadata
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from cases import ROOT

from driftgrid.numerics.jit.cache_folders import folders


def test_importing_stays_light():
    heavy = "{'numba', 'scipy', 'matplotlib', 'QuantLib'}"
    script = f"import sys, driftgrid; print(sorted({heavy} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def wheel_from(tmp_path, change="", **variables):
    """Built as for sharing, and unpacked where nothing can be written. `change` is added to one of its files."""
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("driftgrid", "build_backend"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", "compiled"))
    for name in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    with (source / "driftgrid" / "cli" / "rehearsals.py").open("a") as file:
        file.write(change)
    line = [sys.executable, "-c", "import driftgrid_build; driftgrid_build.build_wheel('..')"]
    environment = os.environ | {"PYTHONPATH": "build_backend", "DRIFTGRID_SKIP_COMPILE": ""} | variables
    build = subprocess.run(line, cwd=source, env=environment, capture_output=True, text=True, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    (site / "driftgrid" / "__pycache__").touch()  # a file in the folder's place stops even the superuser
    return site, build.stderr


def test_a_wheel_carries_its_machine_code(tmp_path):
    for folder in filter(Path.is_dir, folders().readable):  # so that the build need not compile it all again
        shutil.copytree(folder, tmp_path / "built" / "driftgrid" / folder.name, dirs_exist_ok=True)
    site, _ = wheel_from(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "built"))
    environment = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(line):
        arguments = [sys.executable, "-m", "driftgrid", *line.split(), "--curve", "5%", "--format", "json"]
        done = subprocess.run(arguments, env=environment, cwd=tmp_path, capture_output=True, text=True, check=True)
        assert "Compiling" not in done.stderr
        return json.loads(done.stdout)[0]

    assert run("price 8NC1 --vol 15% --solver hopscotch")["value"] == pytest.approx(0.0274, abs=1e-4)
    assert run("certify 3NC1 --vol 15%")["upper"] > 0
    assert run("risk 4NC1 --swaptions 90bp")["vega"] > 0
    assert [path.suffix for path in (tmp_path / "cache").rglob("*")] == ["", ""]  # the folders alone

    distribution = importlib.metadata.Distribution.at(next(site.glob("*.dist-info")))
    assert f"numba=={importlib.metadata.version('numba')}" in distribution.requires
    code = [each for each in distribution.files if each.suffix == ".nbc"]
    assert len(code) == len(list(site.rglob("*.nbc")))
    for each in code:
        assert base64.urlsafe_b64decode(each.hash.value + "=") == hashlib.sha256(each.read_binary()).digest()


def test_a_failure_to_compile_still_gives_a_wheel(tmp_path):
    site, said = wheel_from(tmp_path, "raise MemoryError")
    assert "at first use" in said
    assert (site / "driftgrid" / "pricing.py").is_file()
    assert not list(site.rglob("*.nbc"))
