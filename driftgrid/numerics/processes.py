"""Worker processes that end with their parent, and whose death costs only the task in hand.

A `ProcessPoolExecutor` does neither: one death fails every task, without saying which was the cause.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, TypeVar

from driftgrid.errors import InputError
from driftgrid.numerics.parallel import batch_size, reporting_to

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_MOST_ON_WINDOWS = 61  # it waits on 63 handles at most, and Python keeps two
_TRIES = 3


def on_processes(
    job: Callable[[_Task], _Result], tasks: Sequence[_Task], workers: int, lost: Callable[[_Task, str], _Result]
) -> Iterator[_Result]:
    """job(task) for each task, in order. One that kills every worker that tries it gives lost(task, reason)."""
    with closing(_Pool(job, tasks, pool_size(workers, len(tasks)), lost)) as pool:
        for index in range(len(tasks)):
            while index not in pool.results:
                pool.advance()
            yield pool.results.pop(index)


def as_finished(
    job: Callable[[_Task], _Result], tasks: Sequence[_Task], workers: int, lost: Callable[[_Task, str], _Result]
) -> Iterator[_Result]:
    """The same, with each result as soon as it is known."""
    with closing(_Pool(job, tasks, pool_size(workers, len(tasks)), lost)) as pool:
        for _ in tasks:
            while not pool.results:
                pool.advance()
            yield pool.results.popitem()[1]


def pool_size(workers: int, tasks: int) -> int:
    return min(workers, tasks, _MOST_ON_WINDOWS if sys.platform == "win32" else workers)


class _Worker:
    def __init__(self) -> None:
        # Forked where that is safe, since a fork starts at once with the compiled code loaded.
        forks = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.started = self.has_job = False
        self.owed: deque[int] = deque()  # the first is the task in hand
        with theirs:
            self.process.start()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class _Pool(Generic[_Task, _Result]):
    def __init__(
        self, job: Callable[[_Task], _Result], tasks: Sequence[_Task], size: int, lost: Callable[[_Task, str], _Result]
    ) -> None:
        self.job, self.tasks, self.size, self.lost = job, tasks, size, lost
        self.waiting = deque(range(len(tasks)))
        self.workers: dict[Any, _Worker] = {}  # by connection
        self.results: dict[int, _Result] = {}
        self.deaths: Counter[int] = Counter()
        self.false_starts = 0  # in a row

    def advance(self) -> None:
        """Give work to the idle, and take the next messages."""
        self._fill()
        for worker in self.workers.values():
            if worker.started and not worker.owed and self.waiting:
                worker.owed.extend(self.waiting.popleft() for _ in range(batch_size(len(self.waiting) // self.size)))
                # Sent once, so that what a job remembers serves all of a worker's tasks.
                job, worker.has_job = None if worker.has_job else self.job, True
                with suppress(ConnectionError):  # a death shows on reading
                    worker.connection.send((job, [self.tasks[index] for index in worker.owed]))
        for connection in wait(list(self.workers)):
            self._hear(self.workers[connection])

    def close(self) -> None:
        for worker in self.workers.values():
            worker.stop()

    def _fill(self) -> None:
        while self.waiting and len(self.workers) < self.size and self.false_starts < _TRIES:
            try:
                worker = _Worker()
            except OSError:  # out of memory, processes or files: those that run will do
                self.size = max(len(self.workers), 1)
                self.false_starts += 1
            else:
                self.workers[worker.connection] = worker
        if not self.workers:
            raise InputError(
                "No worker process could start. Check the memory that is free, and that a script does its work under "
                "if __name__ == '__main__'; or use one worker."
            )

    def _hear(self, worker: _Worker) -> None:
        try:
            result, error = worker.connection.recv()
        except (EOFError, OSError):
            self._bury(worker)
            return
        if error is not None:
            raise error
        if worker.started:
            self.results[worker.owed.popleft()] = result
        else:
            worker.started, self.false_starts = True, 0

    def _bury(self, worker: _Worker) -> None:
        del self.workers[worker.connection]
        worker.stop()
        self.false_starts += not worker.started
        if worker.owed:
            self.deaths[worker.owed[0]] += 1
            if self.deaths[worker.owed[0]] == _TRIES:
                index = worker.owed.popleft()
                reason = (
                    f"{_TRIES} worker processes died on it in turn. Check the memory that is free, or run it alone."
                )
                self.results[index] = self.lost(self.tasks[index], reason)
        self.waiting.extendleft(reversed(worker.owed))


def _serve(connection: Connection) -> None:
    """Say that this worker has started, then send each result as soon as it is known."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent acts on it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a fork would have the parent's handler
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with reporting_to(None), suppress(EOFError, ConnectionError):
        connection.send((None, None))
        job, tasks = connection.recv()
        while True:
            for task in tasks:
                try:
                    connection.send((job(task), None))
                except Exception as error:
                    error.add_note(f"In a worker process:\n{traceback.format_exc()}")
                    connection.send((None, error))
            _, tasks = connection.recv()


def _end_with_parent() -> None:
    parent, first_id = multiprocessing.parent_process(), os.getppid()
    # A later fork holds the parent's sentinel open, and on Windows the parent's id never changes: so watch both.
    while parent is not None and parent.is_alive() and os.getppid() == first_id:
        parent.join(0.2)
    os._exit(1)


def can_be_sent(job: object) -> bool:
    """A market's correlation may be a lambda, and a deal of a local class, which no other process can be given."""
    try:
        pickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True
