"""Work that Ctrl-C must not break into.

Python raises KeyboardInterrupt on the main thread, between any two steps. Inside Numba that can leave an import half
done, or be swallowed by a callback from LLVM, which then goes on with no code to load. Other threads never see it.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class _Shelter(threading.Thread):
    def __init__(self, job: Callable[[], Any]) -> None:
        super().__init__(name="driftgrid-loading")
        self.job, self.abandoned = job, False
        self.result: Any = None
        self.error: BaseException | None = None
        self.working = threading.Lock()
        self.working.acquire()

    def run(self) -> None:
        try:
            self.result = self.job()
        except BaseException as error:
            self.error = error
        finally:
            self.working.release()


def sheltered(job: Callable[[], _Result]) -> _Result:
    """job(), off the main thread. An interrupt ends the wait at once, and the job at its next `stop_if_abandoned`."""
    if threading.current_thread() is not threading.main_thread():
        return job()
    thread = _Shelter(job)
    try:
        try:
            thread.start()
        except RuntimeError:  # Python is shutting down, or has no threads left
            return job()
        # Not `join` alone: once that is interrupted, Python no longer waits for the thread before it exits.
        while not thread.working.acquire(timeout=0.1):
            pass
        thread.join()
    finally:
        thread.abandoned = True
    if thread.error is not None:
        raise thread.error
    result: _Result = thread.result
    return result


def stop_if_abandoned() -> None:
    """For a sheltered job, at a point where it can safely end."""
    thread = threading.current_thread()
    if isinstance(thread, _Shelter) and thread.abandoned:
        raise KeyboardInterrupt
