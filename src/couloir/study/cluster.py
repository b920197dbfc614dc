"""Simulating on Dask's workers. They get all that they need with each job, so they need no shared disk."""

import asyncio
import logging
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from couloir.extras import require_extra
from couloir.files.digests import code_digest
from couloir.findings import InputError
from couloir.language import Tongue, speaking, spoken, tr

Job = TypeVar("Job")
Result = TypeVar("Result")
CONNECT_S, POLL_S = 5, 2


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each thing that Couloir says in a sentence."""
    import distributed  # noqa: F401  it sets its own level when it is imported

    level = (log := logging.getLogger("distributed")).level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


@contextmanager
def cluster_at(address: str, tell: Callable[[str], None]) -> Iterator["Cluster"]:
    require_extra("cluster", "distributed")
    with _quiet(), _connected(address) as client:
        yield Cluster(client, tell)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    from distributed import Client

    try:
        with ThreadPoolExecutor(1) as aside:  # a notebook's own thread has an event loop already
            aside.submit(asyncio.run, asyncio.wait_for(_greet(address), CONNECT_S)).result()
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, MemoryError) as error:
        raise InputError(
            tr(
                "No Dask scheduler answers at {address}. Start one with 'dask scheduler', and name the address that "
                "it prints.",
                address=address,
            )
        ) from error
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_S)


async def _greet(address: str) -> None:
    """Dask's own timeout does not cover a port that accepts a connection and then says nothing."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        await scheduler.identity()


@contextmanager
def _explained() -> Iterator[None]:
    """Only around the calls to Dask, since a fault on this machine has another cause."""
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError

    try:
        yield
    except KilledWorker as error:
        raise InputError(tr("A job killed several of the cluster's workers. Give them more memory.")) from error
    except (ImportError, AttributeError) as error:
        raise InputError(_other_version()) from error
    except (FutureCancelledError, OSError) as error:
        raise InputError(_lost()) from error


class Cluster:
    def __init__(self, client: Any, tell: Callable[[str], None]) -> None:
        self._client, self._tell = client, tell
        self._threads, self._counted = 0, 0.0

    def in_order(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        waiting: deque[Any] = deque()
        shared = None
        for job in jobs:
            if shared is None:
                # A task, and not scattered data, so that the scheduler can make it again when its worker dies.
                shared = self._submit(_unpacked, pickle.dumps(work), code_digest())
            waiting.append(self._submit(_done, shared, pickle.dumps(job), code_digest(), spoken()))
            while len(waiting) > 3 * max(self._count(), 1):
                yield self._result(waiting.popleft())
        while waiting:
            yield self._result(waiting.popleft())

    @_explained()
    def _submit(self, *call: Any) -> Any:
        if self._client.status != "running":
            raise InputError(_lost())
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(*call, pure=False)

    @_explained()
    def _result(self, future: Any) -> Any:
        told = False
        while True:
            with suppress(TimeoutError):
                return future.result(timeout=POLL_S)
            if not self._count() and not told:
                self._tell(
                    tr(
                        "The cluster has no workers. The run waits for some: start them with 'dask worker', or stop "
                        "with Ctrl-C."
                    )
                )
                told = True

    @_explained()
    def _count(self) -> int:
        """The threads of all workers, which come and go."""
        if self._client.status != "running":
            raise InputError(_lost())
        if time.monotonic() > self._counted + POLL_S:
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._threads


def _unpacked(work: bytes, code: bytes) -> Any:
    _require(code)
    return pickle.loads(work)


def _done(work: Callable[[Any], Result], job: bytes, code: bytes, tongue: Tongue) -> Result:
    with speaking(tongue):
        _require(code)
        return work(pickle.loads(job))


def _require(code: bytes) -> None:
    if code != code_digest():
        raise InputError(_other_version())


def _other_version() -> str:
    return tr(
        "A worker of the cluster does not have the same Couloir, Python, NumPy, Numba, SciPy and Shapely as this "
        "computer. Install the same on all."
    )


def _lost() -> str:
    return tr("The connection to the cluster was lost. Run the project again: what was simulated is kept.")
