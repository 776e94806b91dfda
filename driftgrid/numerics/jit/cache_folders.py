"""Where machine code is kept."""

import functools
import hashlib
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

if sys.platform != "win32":
    import fcntl

_PACKAGE = Path(__file__).parents[2]
INSTALLED = _PACKAGE / "compiled"  # filled when the package is built, and only read afterwards
# These layers hold no kernel, and no layer that holds one may import them.
ABOVE_KERNELS = ("cli", "studies", "books", "plot", "files", "risk", "__init__.py", "__main__.py")
_STALE_SECONDS = 30 * 86_400
_LONGEST_WAIT, _POLL = 300.0, 0.05  # seconds. A process that holds a lock may have been suspended.

faults: list[str] = []  # why code that this process compiled could not be kept


class Folders(NamedTuple):
    readable: tuple[Path, ...]  # those passed over too, since an image may be built by one user and run by another
    writable: Path | None


@functools.cache
def folders() -> Folders:
    return folders_for(fingerprint_of(_PACKAGE))


def folders_for(fingerprint: str) -> Folders:
    """Up to the first place that can be written to. Code of other versions is dropped after a month unused."""
    tried = [INSTALLED / fingerprint]
    for root in _roots():
        tried.append(folder := root / fingerprint)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Not tempfile, which on Windows tries two billion names in a folder that it may not write to.
            probe = draft_in(folder)
            probe.touch()
            probe.unlink()
        except OSError:
            continue
        with suppress(OSError):
            for other in root.glob("[0-9a-f]" * len(fingerprint)):
                if other != folder and time.time() - other.stat().st_mtime > _STALE_SECONDS:
                    shutil.rmtree(other, ignore_errors=True)
        return Folders(tuple(tried), folder)
    return Folders(tuple(tried), None)


def draft_in(folder: Path) -> Path:
    return folder / f"{secrets.token_hex(8)}.tmp"


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """One process at a time, where the system has locks. This only saves work, so no fault stops it."""
    with ExitStack() as held:
        if sys.platform != "win32":
            with suppress(OSError):
                file, deadline = held.enter_context(path.open("ab")), time.monotonic() + _LONGEST_WAIT
                held.callback(_remove, path)
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError):
                        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        held.callback(fcntl.flock, file, fcntl.LOCK_UN)  # a fork may hold the file open
                        break
                    time.sleep(_POLL)
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def fingerprint_of(package: Path) -> str:
    """A digest of every file that a kernel may take code or constants from.

    Numba checks only a function's own file, so it would run stale code after a change elsewhere.
    """
    digest = hashlib.sha256()
    for name in sorted(set(os.listdir(package)) - {*ABOVE_KERNELS, INSTALLED.name, "__pycache__"}):
        layer = package / name
        for path in sorted(map(str, layer.rglob("*.py"))) if layer.suffix != ".py" else [str(layer)]:
            with open(path, "rb") as file:
                digest.update(file.read())
    return digest.hexdigest()[:16]


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / "driftgrid"
    yield _PACKAGE / "__pycache__" / "kernels"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    if os.path.isabs(user_cache):
        yield Path(user_cache) / "driftgrid"
