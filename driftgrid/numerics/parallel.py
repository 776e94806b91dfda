"""Running many tasks on many cores, in order, with progress."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

Progress = Callable[[str, int, int], None]  # (what is running, tasks done, tasks in all)
_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def reporting_to(progress: Progress | None) -> Iterator[None]:
    token = _progress.set(progress)
    try:
        yield
    finally:
        _progress.reset(token)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def tracked(label: str, tasks: Sequence[_Task]) -> Iterator[_Task]:
    """The tasks, each counted as done when the next is asked for."""
    progress = _progress.get()
    for done, task in enumerate(tasks, 1):
        yield task
        if progress is not None:
            progress(label, done, len(tasks))


def in_order(
    label: str, job: Callable[[_Task], _Result], tasks: Sequence[_Task], threads: int | None
) -> Iterator[_Result]:
    """job(task) for each task. Few are queued at once, so memory stays flat and an interrupt acts promptly."""
    progress, workers = _progress.get(), min(threads or available_cores(), len(tasks))
    results = map(job, tasks) if workers <= 1 else _on_threads(job, tasks, workers)
    for done, result in enumerate(results, 1):
        if progress is not None:
            progress(label, done, len(tasks))
        yield result


def _on_threads(job: Callable[[_Task], _Result], tasks: Sequence[_Task], workers: int) -> Iterator[_Result]:
    # A pool of its own for each call leaves no thread behind for a fork to lose.
    with ThreadPoolExecutor(workers) as pool:
        yield from _submitted(job, tasks, pool, 4 * workers)


def _submitted(
    job: Callable[[_Task], _Result], tasks: Sequence[_Task], pool: Executor, ahead: int
) -> Iterator[_Result]:
    queued: deque[Future[_Result]] = deque()
    try:
        for task in tasks:
            queued.append(pool.submit(job, task))
            if len(queued) >= ahead:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
    finally:
        for future in queued:
            future.cancel()
