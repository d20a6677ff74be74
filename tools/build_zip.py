"""Writes the plugin zip. Usage: build_zip.py FOLDER"""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_FILES = ("metadata.txt", "LICENSE", "README.md")
_FOLDERS = ("engine", "processing_algorithms", "plugin", "examples", "icons", "docs")
_SUFFIXES = {".py", ".svg", ".model3", ".csv", ".geojson", ".md", ".png"}


def build(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    files = [ROOT / name for name in _FILES] + [path for path in ROOT.glob("*.py") if path.name != "setup.py"]
    files += [path for name in _FOLDERS for path in (ROOT / name).rglob("*") if path.suffix in _SUFFIXES]
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"microzone-{metadata['general']['version']}.zip"
    partial = target.with_suffix(".partial")
    with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(files):
            archive.write(path, Path("microzone") / path.relative_to(ROOT))
    return partial.replace(target)


if __name__ == "__main__":
    print(build(Path(sys.argv[1])))
