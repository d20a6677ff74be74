import threading
import time

import pytest

from microzone.engine.core.errors import Cancelled, InputError
from microzone.engine.core.progress import Progress
from microzone.engine.core.tasks import map_tasks, open_executor
from microzone.engine.formats.atomic import atomic_path, safe_file_name


def test_results_come_in_order_whichever_ends_first():
    def slow_for_early(number):
        time.sleep(0.002 * (number % 3 == 0))
        return number**2

    with open_executor(3) as executor:
        assert list(map_tasks(slow_for_early, range(200), executor, Progress())) == [n**2 for n in range(200)]


def test_a_cancel_leaves_the_waiting_tasks_undone():
    started, stop = [], threading.Event()

    def task(number):
        started.append(number)
        stop.set()

    with pytest.raises(Cancelled), open_executor(1) as executor:
        list(map_tasks(task, range(1000), executor, Progress(is_cancelled=stop.is_set)))
    assert len(started) < 100


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "map.txt").write_text("old")
    with (
        pytest.raises(InputError, match=r"map\.txt could not be written: No space"),
        atomic_path(tmp_path / "map.txt") as scratch,
    ):
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("map.txt", "old")]


def test_file_names_are_harmless_and_distinct():
    taken = set()
    names = [safe_file_name(text, taken) for text in ("../../etc/x", "A/1", "a:1", "NUL", "", "Forlì")]
    assert names == ["etc_x", "A_1", "a_1_2", "_NUL", "unnamed", "Forlì"]
