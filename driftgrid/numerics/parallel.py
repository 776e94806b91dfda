"""Running many tasks on many cores or machines, in order, with progress."""

import itertools
import os
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

Progress = Callable[[str, int, int], None]  # (what is running, tasks done, tasks in all)
_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)
_QUEUED_BATCHES, _LARGEST_BATCH = 256, 64
_RETAINED_BYTES = 16_000_000
_KEPT_JOBS = 2  # a worker outlives its books, and may serve two at once
_received: dict[bytes, Callable[[Any], Any]] = {}
_receiving = threading.Lock()


@contextmanager
def reporting_to(progress: Progress | None) -> Iterator[None]:
    token = _progress.set(progress)
    try:
        yield
    finally:
        _progress.reset(token)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def tracked(label: str, items: Iterable[_Task], total: int) -> Iterator[_Task]:
    """The items, each counted as done when the next is asked for."""
    progress = _progress.get()
    for done, item in enumerate(items, 1):
        yield item
        if progress is not None:
            progress(label, done, total)


def in_order(
    label: str,
    job: Callable[[_Task], _Result],
    tasks: Sequence[_Task],
    threads: int | None,
    executor: Executor | None = None,
) -> Iterator[_Result]:
    """job(task) for each task. Few are queued at once, so memory stays flat and an interrupt acts promptly."""
    # Once glibc has freed an array this large, it keeps smaller ones' pages, which each task would fault in again.
    np.empty(_RETAINED_BYTES, dtype=np.uint8)
    workers = min(threads or available_cores(), len(tasks))
    if executor is not None:
        return tracked(label, in_batches(job, tasks, executor), len(tasks))
    return tracked(label, map(job, tasks) if workers <= 1 else _on_threads(job, tasks, workers), len(tasks))


def batch_size(tasks: int) -> int:
    return min(1 + tasks // _LARGEST_BATCH, _LARGEST_BATCH)


def in_batches(
    job: Callable[[_Task], _Result],
    tasks: Sequence[_Task],
    executor: Executor,
    lost: Callable[[_Task, str], _Result] | None = None,
) -> Iterator[_Result]:
    """For executors that send each job away, which costs more than a small task does.

    With `lost`, a batch that the executor loses is tried a task at a time, and lost(task, reason) serves for any
    that is lost again.
    """
    job, size = _Parcel(job), batch_size(len(tasks))
    batches = [tasks[start : start + size] for start in range(0, len(tasks), size)]

    def singly(batch: Sequence[_Task], _: str) -> list[_Result]:
        return list(_submitted(job, batch, executor, 1, lost))

    results = _submitted(partial(_each, job), batches, executor, _QUEUED_BATCHES, None if lost is None else singly)
    return itertools.chain.from_iterable(results)


class _Parcel(Generic[_Task, _Result]):
    """A job that each process unpickles once, however many batches bring it, so that what it remembers serves all."""

    def __init__(self, job: Callable[[_Task], _Result]) -> None:
        self.job, self.key = job, uuid.uuid4().bytes
        self.pickled: bytes | None = None

    def __call__(self, task: _Task) -> _Result:
        return self.job(task)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.pickled is None:
            self.pickled = _plainly_pickled(self.job)
        return _SentParcel, (self.key, self.pickled or self.job)


class _SentParcel:
    """Opened only when called, since Dask's scheduler unpickles each task and pickles it again for a worker."""

    def __init__(self, key: bytes, contents: bytes | Callable[[Any], Any]) -> None:
        self.key, self.contents = key, contents

    def __call__(self, task: Any) -> Any:
        with _receiving:
            if (job := _received.get(self.key)) is None:
                job = pickle.loads(self.contents) if isinstance(self.contents, bytes) else self.contents
                _received[self.key] = job
                if len(_received) > _KEPT_JOBS:
                    del _received[next(iter(_received))]
        return job(task)


def _plainly_pickled(job: object) -> bytes:
    """Empty if the executor's own pickler must carry it. Dask's can send a lambda, or a script's classes."""
    try:
        pickled = pickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError):
        return b""
    return b"" if b"__main__" in pickled else pickled


def _each(job: Callable[[_Task], _Result], tasks: Sequence[_Task]) -> list[_Result]:
    with reporting_to(None):
        return [job(task) for task in tasks]


def _on_threads(job: Callable[[_Task], _Result], tasks: Sequence[_Task], workers: int) -> Iterator[_Result]:
    # A pool of its own for each call leaves no thread behind for a fork to lose.
    with ThreadPoolExecutor(workers) as pool:
        yield from _submitted(job, tasks, pool, 4 * workers)


def _submitted(
    job: Callable[[_Task], _Result],
    tasks: Sequence[_Task],
    pool: Executor,
    ahead: int,
    lost: Callable[[_Task, str], _Result] | None = None,
) -> Iterator[_Result]:
    queued: deque[tuple[_Task, Future[_Result]]] = deque()

    def oldest() -> _Result:
        task, future = queued.popleft()
        try:
            return future.result()
        except BrokenExecutor as error:
            if lost is None:
                raise
            return lost(task, str(error))

    try:
        for task in tasks:
            queued.append((task, _future_of(job, task, pool)))
            if len(queued) >= ahead:
                yield oldest()
        while queued:
            yield oldest()
    finally:
        for _, future in queued:
            future.cancel()


def _future_of(job: Callable[[_Task], _Result], task: _Task, pool: Executor) -> Future[_Result]:
    """A broken pool's refusal waits its turn, behind the results that are already in."""
    try:
        return pool.submit(job, task)
    except BrokenExecutor as error:
        refused: Future[_Result] = Future()
        refused.set_exception(error)
        return refused
