"""Running many independent tasks, on threads or on a Dask cluster, with the same results."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Callable, ClassVar, TypeVar

from .dependencies import require
from .errors import InputError
from .progress import Progress
from .settings import Settings, setting

Item = TypeVar("Item")
Result = TypeVar("Result")

# Enough to keep a cluster busy, few enough that waiting results do not fill memory.
_TASKS_IN_FLIGHT = 64
_MAX_AUTOMATIC_WORKERS = 8


@dataclass(frozen=True)
class WorkerSettings(Settings):
    SECTION: ClassVar[str] = "computing"

    workers: int = setting(
        0,
        "Parallel workers",
        "Number of parallel tasks; 0 uses the processor's cores, up to 8. Results do not depend on it.",
        limits=(0, 256),
    )


@contextmanager
def open_executor(workers: int = 0, scheduler: str | None = None) -> Iterator[Executor]:
    """Threads on this machine, or the workers of the Dask scheduler at this address."""
    if not scheduler:
        count = workers or min(os.cpu_count() or 1, _MAX_AUTOMATIC_WORKERS)
        with ThreadPoolExecutor(count, thread_name_prefix="microzone") as threads:
            yield threads
        return
    require("distributed")
    from distributed import Client

    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). "
            "Start one with `dask scheduler`, or leave out --scheduler to compute on this machine."
        ) from error
    with client:
        yield client.get_executor(pure=False)


def map_tasks(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    executor: Executor | None,
    progress: Progress,
) -> Iterator[Result]:
    """Yield `function(item)` in the items' order. With no executor, tasks run in this thread.

    For a cluster, `function` and the items must be picklable: a module-level function or a partial of one.
    """
    if executor is None:
        for done, item in enumerate(items):
            progress.update(done / len(items))
            yield function(item)
        progress.update(1.0)
        return
    waiting = iter(items)
    running: deque[Future[Result]] = deque()
    try:
        for done in range(len(items)):
            free = _TASKS_IN_FLIGHT - len(running)
            running.extend(executor.submit(function, item) for item in islice(waiting, free))
            while not wait([running[0]], timeout=0.2).done:
                progress.check()
            progress.update((done + 1) / len(items))
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()
