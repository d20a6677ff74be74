"""The rules that keep the code in shape."""

import ast
import configparser
import doctest
import importlib
import re
import subprocess
import sys

import pytest

import microzone
from support.paths import ROOT

SCIENCE = ("noise", "depth", "ground", "arrays", "inversion", "mapping")
ENGINE = sorted((ROOT / "engine").rglob("*.py"))


def module_of(path):
    return ".".join(("microzone", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")


def imports_of(path):
    package = ["microzone", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            yield from (".".join([*base, *filter(None, [node.module]), alias.name]) for alias in node.names)


def offenders(paths, pattern):
    return [(module_of(path), name) for path in paths for name in imports_of(path) if re.match(pattern, name)]


def test_imports_run_one_way():
    assert not offenders(ENGINE, r"qgis|PyQt|microzone\.(processing_algorithms|plugin|cli|api)")
    science = [path for path in ENGINE if path.relative_to(ROOT).parts[1] in SCIENCE]
    assert not offenders(science, r"microzone\.engine\.(formats|reports|steps|study|workflow)")
    assert not offenders((ROOT / "processing_algorithms").rglob("*.py"), r"microzone\.(plugin|cli)")


def test_peers_and_unsafe_loaders_are_not_imported():
    product = [
        path for name in ("engine", "processing_algorithms", "plugin") for path in (ROOT / name).rglob("*.py")
    ]
    assert not offenders(product, r"(hvsrpy|disba|pykrige|swprocess|evodcinv|pickle|marshal|shelve|PyQt\d)\b")


@pytest.mark.parametrize("path", [path for path in ENGINE if ">>>" in path.read_text("utf-8")], ids=module_of)
def test_the_examples_in_docstrings_run(path):
    outcome = doctest.testmod(importlib.import_module(module_of(path)))
    assert outcome.attempted and not outcome.failed


def test_the_plugin_and_the_package_have_one_version():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    assert metadata["general"]["version"] == microzone.__version__


def test_the_generated_reference_is_current():
    done = subprocess.run(
        [sys.executable, ROOT / "tools" / "write_reference.py", "--check"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            file = page.parent / target if target else page
            assert file.exists(), f"{page.name} links to {target}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles
                ], f"{page.name} links to {target}#{anchor}"
