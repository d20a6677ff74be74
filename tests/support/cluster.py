"""A real Dask cluster of two processes on loopback."""

import os
import signal
from contextlib import contextmanager
from types import SimpleNamespace

from distributed import Client, LocalCluster, SchedulerPlugin


class Saboteur(SchedulerPlugin):
    """Kills one worker, with no warning, while it has tasks in hand."""

    def __init__(self, scheduler, address, pid, after_tasks, record):
        self.scheduler, self.address, self.pid, self.left, self.record = (
            scheduler,
            address,
            pid,
            after_tasks,
            record,
        )

    def transition(self, key, start, finish, *args, **kwargs):
        self.left -= finish == "memory"
        if (
            self.left <= 0
            and not self.record.killed_with_work_left
            and self.scheduler.workers[self.address].processing
        ):
            self.record.killed_with_work_left = True
            os.kill(self.pid, signal.SIGKILL)


@contextmanager
def cluster_that_loses_a_worker(after_tasks):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster:
        with Client(cluster, set_as_default=False) as client:
            address, pid = next(iter(client.run(os.getpid).items()))
        record = SimpleNamespace(address=cluster.scheduler_address, killed_with_work_left=False)
        cluster.scheduler.add_plugin(Saboteur(cluster.scheduler, address, pid, after_tasks, record))
        yield record
