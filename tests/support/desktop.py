"""Running a script inside desktop QGIS, on a virtual screen."""

import json
import os
import shutil
import signal
import subprocess

import pytest

from .paths import ROOT


def run_in_desktop(script, folder, seconds=900):
    """What the script records in `folder`/seen.json. It finds the folder in MICROZONE_TEST_FOLDER."""
    assert shutil.which("xvfb-run") and shutil.which("qgis"), (
        "desktop tests need qgis and xvfb: run make setup"
    )
    environment = {**os.environ, "MICROZONE_TEST_FOLDER": str(folder), "QT_QPA_PLATFORM": "xcb"}
    command = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1500x990x24 -nolisten tcp"]
    command += [ROOT / "tools" / "qgis-env", "qgis", "--nologo", "--noversioncheck", "--code", script]
    log = folder / "qgis.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            command, env=environment, stdout=output, stderr=output, cwd=folder, start_new_session=True
        )
        try:
            process.wait(seconds)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
    if not (folder / "seen.json").exists():
        pytest.fail(f"QGIS ended with {process.returncode} and no answer:\n{log.read_text()[-4000:]}")
    return {**json.loads((folder / "seen.json").read_text()), "exit status": process.returncode}
