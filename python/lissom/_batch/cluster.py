"""Dask, which is needed only here and on the workers."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from lissom import _core
from lissom._errors import Error

Done = TypeVar("Done")
_CORES_A_WORKER = 2  # Tracking and fusion run side by side.


def local_size(workers: int | None, tasks: int) -> tuple[int, int]:
    """The workers of a local cluster, and the threads of each."""
    cores = _core.usable_cores()
    workers = workers or max(1, min(tasks, cores // _CORES_A_WORKER))
    return workers, max(1, cores // workers)


class Cluster:
    def __init__(self, client: Any) -> None:  # noqa: ANN401
        self._client = client

    def each(
        self, task: Callable[..., Done], subjects: Sequence[object], job: object
    ) -> Iterator[tuple[int, Done | str]]:
        """As each task ends: its subject's index, and what it gave or why it failed."""
        from distributed import KilledWorker, as_completed

        futures = {
            self._client.submit(task, subject, job, pure=False): index
            for index, subject in enumerate(subjects)
        }
        for future in as_completed(futures, loop=self._client.loop):
            try:
                yield futures[future], future.result()
            except KilledWorker:
                yield (
                    futures[future],
                    "Every worker that tried it died, perhaps for lack of memory.",
                )
            except (Error, OSError, MemoryError) as error:
                yield futures[future], str(error)
            except Exception as error:
                yield futures[future], f"Unexpected failure: {error!r}"


@contextmanager
def connect(
    scheduler: str | None, workers: int, tell: Callable[[str], object]
) -> Iterator[Cluster]:
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise Error("A batch needs Dask: install Lissom with the extra [batch].") from None

    with ExitStack() as stack:
        place = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(Client(place, set_as_default=False))
        except (OSError, ValueError) as error:
            raise Error(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
        if not client.nthreads():
            tell(f"The scheduler at {scheduler} has no workers. Waiting for one.")
        yield Cluster(client)
