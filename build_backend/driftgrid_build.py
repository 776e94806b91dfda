"""The package's build: that of setuptools, and then the kernels' machine code.

Code serves one version of Numba. So it is compiled by the Numba of the environment that is being installed into, if
there is one, and otherwise by the newest, which pip is about to install there too. If it cannot be compiled, the
package is built without it, and compiles at first use. DRIFTGRID_SKIP_COMPILE=1 asks for that.
"""

import base64
import configparser
import functools
import hashlib
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from setuptools import build_meta

build_sdist = build_meta.build_sdist
get_requires_for_build_sdist = build_meta.get_requires_for_build_sdist
prepare_metadata_for_build_wheel = build_meta.prepare_metadata_for_build_wheel
prepare_metadata_for_build_editable = build_meta.prepare_metadata_for_build_editable

_LONGEST_COMPILE = 1800  # seconds
_VERSIONS = "import numba, numpy, scipy; print(numba.__version__, numpy.__version__, scipy.__version__)"
_COMPILE = """
import sys
sys.path.insert(0, sys.argv[1])
import numba
from driftgrid.cli.rehearsals import compile_into_package
compile_into_package()
print(numba.__version__)
"""


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    needed = [] if _skipped() or _target_can_compile() else [">=".join(each) for each in _oldest_versions().items()]
    return [*build_meta.get_requires_for_build_wheel(config_settings), *needed]


get_requires_for_build_editable = get_requires_for_build_wheel


def build_editable(wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None) -> str:
    _compile(Path.cwd())
    return str(build_meta.build_editable(wheel_directory, config_settings, metadata_directory))


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None) -> str:
    """The wheel's own files are compiled, not the checkout's: code runs only beside the source that it came from."""
    name = str(build_meta.build_wheel(wheel_directory, config_settings, metadata_directory))
    wheel = Path(wheel_directory, name)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
        if (numba_version := _compile(Path(folder))) is None:
            return name
        files = {member: archive.read(member) for member in archive.namelist()}
        code = sorted(Path(folder).glob("driftgrid/compiled/*/*"))
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in code} | files
    # A wheel that is built to be shared asks for its Numba. One whose metadata pip has already read cannot.
    if metadata_directory is None:
        metadata = next(member for member in files if member.endswith(".dist-info/METADATA"))
        pinned = f"Requires-Dist: numba=={numba_version}".encode()
        files[metadata] = re.sub(rb"Requires-Dist: numba\b[^\r\n]*", pinned, files[metadata], count=1)
    _write_wheel(wheel, files)
    return name


def _skipped() -> bool:
    return os.environ.get("DRIFTGRID_SKIP_COMPILE", "0") not in ("", "0")


def _oldest_versions() -> dict[str, str]:
    """Of the packages that compiling needs, in the order of `_VERSIONS`."""
    settings = configparser.ConfigParser()
    settings.read("setup.cfg", encoding="utf-8")
    oldest = dict(line.split(">=") for line in settings["options"]["install_requires"].split())
    return {name: oldest[name] for name in ("numba", "numpy", "scipy")}


@functools.cache
def _target_can_compile() -> bool:
    """pip isolates a build through environment variables, so Python with -E sees what is already installed."""

    def numbers(version: str) -> list[int]:
        return [int(part) for part in re.findall(r"\d+", version)]

    run = subprocess.run([sys.executable, "-E", "-c", _VERSIONS], capture_output=True, text=True, check=False)
    found, oldest = run.stdout.split(), _oldest_versions().values()
    return len(found) == len(oldest) and all(numbers(a) >= numbers(b) for a, b in zip(found, oldest, strict=True))


def _compile(root: Path) -> str | None:
    """Fill `driftgrid/compiled` under `root`. Returns Numba's version, or None if there is no code."""
    if _skipped():
        return None
    print("Compiling driftgrid's kernels for this machine, which takes about a minute.", flush=True)
    environment = {"NUMBA_OPT": "2"} | os.environ | {"NUMBA_DISABLE_JIT": "0"}
    try:
        line = [sys.executable, *(["-E"] if _target_can_compile() else []), "-c", _COMPILE, str(root)]
        run = subprocess.run(line, env=environment, stdout=subprocess.PIPE, check=True, timeout=_LONGEST_COMPILE)
    except (OSError, subprocess.SubprocessError):
        print("The kernels could not be compiled now. driftgrid will compile them at first use.", file=sys.stderr)
        return None
    return run.stdout.split()[-1].decode()


def _write_wheel(wheel: Path, files: dict[str, bytes]) -> None:
    """With a new RECORD, which lists each other file's checksum and size."""
    record = next(member for member in files if member.endswith(".dist-info/RECORD"))
    lines = []
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in files.items():
            if member != record:
                archive.writestr(member, content)
                checksum = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
                lines.append(f"{member},sha256={checksum},{len(content)}\n")
        archive.writestr(record, "".join(lines) + f"{record},,\n")
