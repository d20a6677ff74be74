"""Installing the missing packages beside QGIS's own, never over them. Standard library only.

`pip install --target` alone ignores what is installed and would bring a second numpy and pyproj. So pip
is first asked what it would add with every present package held at its version, and only that is fetched.
"""

from __future__ import annotations

import importlib
import importlib.metadata
import json
import os
import re
import subprocess  # nosec B404: runs only this Python's pip, without a shell
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from ..engine.core import dependencies
from ..engine.core.errors import InputError
from ..engine.core.progress import Progress
from ..engine.formats.atomic import PARTIAL_PREFIX, scratch_folder
from ..engine.formats.in_use import move

#: Compiled against QGIS's own libraries, or the base of everything that is.
_FOUNDATIONS = ("numpy", "pyproj", "scipy", "shapely")


def packages_folder(profile: str | Path) -> Path:
    """Compiled packages fit one Python, and a profile outlives upgrades of QGIS."""
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    return Path(profile, "python", "microzone-packages", f"{version}-{sysconfig.get_platform()}")


def activate(folder: Path) -> None:
    """Make what was installed importable. It goes last on the path, so that QGIS's own packages win."""
    for batch in sorted(folder.iterdir()) if folder.is_dir() else ():
        if not batch.name.startswith(PARTIAL_PREFIX) and str(batch) not in sys.path:
            sys.path.append(str(batch))
    importlib.invalidate_caches()


def find_python() -> Path:
    """This Python's program. On Windows and macOS, `sys.executable` is QGIS itself."""
    running = Path(sys.executable or "qgis")
    versioned = f"python{sys.version_info.major}.{sys.version_info.minor}"
    prefix, beside = Path(sys.prefix), running.parent
    candidates = [
        prefix / "python.exe",
        # On macOS this is a wrapper, which sets the PYTHONHOME that the real program needs.
        *([beside / "python"] if sys.platform == "darwin" else []),
        *(folder / versioned for folder in (prefix / "bin", beside / "bin", beside)),
        *([running] if running.name.lower().startswith("python") else []),
        *(beside / name for name in ("python3.exe", "python.exe", "bin/python3", "python")),
    ]
    for candidate in candidates:
        if candidate.is_file():
            return candidate
    raise InputError(f"QGIS's Python program was not found. {_advice('the packages')}")


def _advice(packages: str) -> str:
    if sys.platform == "darwin":
        return f"Update QGIS, or use its build from conda-forge and install {packages} with conda."
    tool = "the OSGeo4W installer" if sys.platform == "win32" else "the system's package manager"
    return f"Install {packages} with {tool}."


def _normal(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def present_versions() -> dict[str, str]:
    """Every package that this Python has, by name."""
    versions: dict[str, str] = {}
    for distribution in importlib.metadata.distributions():
        name = distribution.metadata["Name"] if "Name" in distribution.metadata else None  # noqa: SIM401
        if name:
            versions.setdefault(_normal(name), distribution.version)
    for name in _FOUNDATIONS:
        # Some builds of QGIS ship packages without their metadata.
        if name not in versions and dependencies.is_installed(name):
            versions[name] = importlib.import_module(name).__version__
    return versions


def _pip(arguments: Sequence[str], scratch: Path, progress: Progress) -> None:
    command = [str(find_python()), "-m", "pip", "install", "--no-input", "--disable-pip-version-check"]
    command += ["--only-binary=:all:", "--progress-bar=off", *arguments]
    # pip must see what QGIS sees, and its user's wish for --user cannot apply to a folder of ours.
    search_path = os.pathsep.join(filter(None, sys.path))
    environment = {**os.environ, "PYTHONPATH": search_path, "PIP_USER": "no", "PYTHONIOENCODING": "utf-8"}
    log = scratch / "pip.log"
    with log.open("wb") as output:
        process = subprocess.Popen(  # nosec B603
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            cwd=scratch,
            env=environment,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        try:
            while process.poll() is None:
                progress.check()
                try:
                    process.wait(0.2)
                except subprocess.TimeoutExpired:
                    continue
        finally:
            process.kill()
            process.wait()
    if process.returncode:
        raise InputError(_explain(log.read_text("utf-8", "replace")))


def _explain(log: str) -> str:
    if "No module named pip" in log or "no such option" in log:
        remedy = "This needs pip 22.2 or later. " + _advice(
            "pip" if sys.platform == "darwin" else "python3-pip"
        )
    elif "ResolutionImpossible" in log or "conflicting dependencies" in log:
        remedy = "No version fits the packages that QGIS has, and those are never replaced. Update QGIS."
    else:
        remedy = f"Check the connection and any proxy. If that does not help: {_advice('the packages')}"
    return f"Nothing was installed. {remedy}\n\n" + "\n".join(log.strip().splitlines()[-12:])


def install(names: Sequence[str], folder: Path, progress: Progress, options: Sequence[str] = ()) -> list[str]:
    """Install these packages and what they lack, and return those added. `options` go to pip."""
    present = present_versions()
    pins = [f"{name}=={version}" for name, version in present.items() if _is_plain(name, version)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder) as scratch:
            (scratch / "present.txt").write_text("\n".join(pins), "utf-8")
            progress.info("Finding versions that fit the packages QGIS has…")
            dry_run = ["--dry-run", "--report", "plan.json", "--constraint", "present.txt"]
            _pip([*options, *dry_run, *names], scratch, progress)
            planned = [
                item["metadata"] for item in json.loads((scratch / "plan.json").read_bytes())["install"]
            ]
            wanted = [
                f"{item['name']}=={item['version']}"
                for item in planned
                if _normal(item["name"]) not in present
            ]
            if wanted:
                progress.info(f"Installing {', '.join(wanted)}…")
                _pip([*options, "--no-deps", "--target", "batch", *wanted], scratch, progress)
                # One rename shows the whole batch, so an interruption leaves no half of a package.
                move(scratch / "batch", folder / scratch.name.replace(PARTIAL_PREFIX, "batch-"))
    except OSError as error:
        raise InputError(f"Nothing was installed: {error}. Check that {folder} is writable.") from error
    activate(folder)
    return wanted


def _is_plain(name: str, version: str | None) -> bool:
    """Whether pip can read the pin. Distributions give some packages versions such as 1.0-ubuntu2."""
    pattern = r"\d+(\.\d+)*((a|b|rc)\d+)?(\.post\d+)?(\.dev\d+)?(\+[a-z0-9.]+)?"
    return bool(re.fullmatch(r"[a-z0-9-]+", name) and re.fullmatch(pattern, version or ""))
