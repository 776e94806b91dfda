"""The connection to a Dask scheduler."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

from driftgrid import __version__
from driftgrid.errors import InputError

_PATIENCE = 10  # seconds


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    """Dask runs the tasks of a worker that dies again elsewhere, and each task's result is taken once."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Run pip install 'driftgrid[cluster]'.") from None
    if not address.strip():  # Dask would take an address from its settings, or start a cluster
        raise InputError("--scheduler is empty. Give an address such as tcp://127.0.0.1:8786.")
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}. Check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
            versions = set(client.run(lambda: __import__("driftgrid").__version__).values())
        except (TimeoutError, ImportError):
            versions = set()
        if versions != {__version__}:
            raise InputError(
                f"The cluster at {address} needs workers that all have driftgrid {__version__}. Start them."
            )
        try:
            yield client.get_executor(pure=False)
        except (distributed.KilledWorker, OSError, CancelledError) as error:
            raise InputError(f"The cluster at {address} failed: {error!r:.200}. Check it, and run again.") from None
