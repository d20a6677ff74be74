import os
import subprocess
import sys

import pytest

from support.paths import ROOT


def test_damaged_files_give_a_result_or_a_message():
    pytest.importorskip("resource")
    paths = os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-m", "support.fuzzing", "20"]
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "PYTHONPATH": paths})
    assert done.returncode == 0 and "files read" in done.stdout, done.stdout + done.stderr[-2000:]
