"""Machine code on disk, for the kernels of `numerics.compiler`.

Numba's own cache runs whatever bytes it finds, and two processes that compile at once can give one file name to two
signatures. Here an entry is one file, named for its key and led by a checksum, and there is no index to share.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from driftgrid.numerics.jit.cache_folders import Folders, draft_in, faults, locked

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_log = logging.getLogger("driftgrid")
_reported: set[str] = set()


class CheckedCache(caching.NullCache):  # type: ignore[misc]
    """One kernel's entries. A fault of the disk costs a compilation, and never the run."""

    def __init__(self, function: Callable[..., Any], folders: Folders, before_compiling: Callable[[], None]) -> None:
        self.function, self.folders, self.before_compiling = function, folders, before_compiling

    @property
    def cache_path(self) -> str:
        return str(self.folders.writable)

    def found(self, signature: Any, codegen: Any) -> Path | None:
        name = self._name(signature, codegen)
        return next(filter(os.path.isfile, (folder / name for folder in reversed(self.folders.readable))), None)

    def turn(self, signature: Any, codegen: Any) -> AbstractContextManager[None]:
        """Of the processes that lack an entry, one compiles it, and the others then load it."""
        if self.folders.writable is None or self.found(signature, codegen):
            return nullcontext()
        return locked((self.folders.writable / self._name(signature, codegen)).with_suffix(".lock"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (compiled := self._read(signature, context)) is None:
            self.before_compiling()
        return compiled

    def _read(self, signature: Any, context: Any) -> Any:
        if (path := self.found(signature, context.codegen())) is None:
            return None
        try:
            content = path.read_bytes()
        except OSError:
            return None
        body = content[_CHECKSUM_BYTES:]
        if content[:_CHECKSUM_BYTES] != _checksum(path, body):
            _report_once(f"Compiled code in {path.parent} was damaged, and is being replaced.")
            return None
        saved_signature, code = pickle.loads(body)
        rtsys.initialize(context)  # all that loading needs of `context.refresh`, which takes longer than a small job
        # Two types can print alike, and so share a name.
        return CompileResult._rebuild(context, *code) if saved_signature == signature else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder = self.folders.writable
        if folder is None or compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        path, draft = folder / self._name(signature, compiled.codegen), draft_in(folder)
        body = serialize.dumps((signature, compiled._reduce()))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(path, body) + body)
            draft.replace(path)
        except OSError as error:
            faults.append(
                f"Compiled code cannot be kept in {folder}: {error.strerror}. "
                "Make room there, or name another folder in NUMBA_CACHE_DIR."
            )
            _report_once(faults[-1])
        finally:
            with suppress(OSError):
                draft.unlink()

    def _name(self, signature: Any, codegen: Any) -> str:
        """It holds no path, so that code serves wherever the package is installed."""
        code = self.function.__code__
        versions = (sys.implementation.cache_tag, numba.__version__, codegen.magic_tuple())
        key = repr((self.function.__module__, code.co_firstlineno, code.co_code, signature, versions))
        return f"{code.co_name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.nbc"


def _checksum(path: Path, body: bytes) -> bytes:
    """It covers the name too, so that a sound entry in another's place is not run."""
    return hashlib.sha256(path.name.encode() + body).digest()


def _report_once(message: str) -> None:
    if message not in _reported:
        _reported.add(message)
        _log.info("%s", message)
