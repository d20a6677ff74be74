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

#: From the top down. A package imports from the lines below its own, and never from its own line.
ORDER = (
    "plugin cli",
    "api",
    "standalone",
    "processing_algorithms",
    "examples",
    "engine.workflow",
    "engine.study",
    "engine.reports",
    "engine.steps.ground",
    "engine.steps.noise engine.steps.depth engine.steps.surface_waves engine.steps.maps",
    "engine.layers",
    "engine.formats",
    "engine.site engine.zones",
    "engine.mapping engine.inversion",
    "engine.depth",
    "engine.noise engine.ground engine.arrays",
    "engine.catalogue",
    "engine.core",
)
LEVEL = {package: level for level, line in enumerate(ORDER) for package in line.split()}
ENGINE = sorted((ROOT / "engine").rglob("*.py"))
SOURCE = [
    *ENGINE,
    *(
        path
        for name in ("processing_algorithms", "plugin", "examples")
        for path in (ROOT / name).rglob("*.py")
    ),
    *(ROOT / f"{name}.py" for name in ("cli", "api", "standalone")),
]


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


def package_of(name):
    return next((package for package in LEVEL if f"{name}.".startswith(f"microzone.{package}.")), None)


def test_every_module_has_a_place_in_the_order():
    assert not [path for path in SOURCE if path.name != "__init__.py" and not package_of(module_of(path))]


def test_imports_run_one_way_even_inside_functions():
    pairs = {(module_of(path), name) for path in SOURCE for name in imports_of(path)}
    assert len(pairs) > 1000
    upward = [
        (module, name)
        for module, name in sorted(pairs)
        if (source := package_of(module)) and (target := package_of(name)) not in (None, source)
        if LEVEL[target] <= LEVEL[source]
    ]
    assert not upward


def test_the_engine_needs_no_qgis_and_its_science_no_files():
    assert not offenders(ENGINE, r"qgis|PyQt")
    science = [path for path in ENGINE if LEVEL["engine.site"] <= LEVEL.get(package_of(module_of(path)), 0)]
    assert not offenders(science, r"(sqlite3|obspy|shutil|openpyxl|matplotlib)\b")


def test_the_catalogue_and_the_core_load_with_the_standard_library_alone():
    modules = [module_of(path) for path in ENGINE if path.parent.name in ("catalogue", "core")]
    script = f"import {', '.join(modules)}, sys; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_tests_mirror_the_folders_of_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert {str(folder) for folder in folders if not (ROOT / folder).is_dir()} == {"installs", "released"}


def test_peers_and_unsafe_loaders_are_not_imported():
    assert not offenders(
        SOURCE, r"(hvsrpy|disba|pykrige|swprocess|evodcinv|pystrata|pickle|marshal|shelve|PyQt\d)\b"
    )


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


def test_a_class_name_has_one_meaning():
    names = [
        name for path in SOURCE for name in re.findall(r"^class ([A-Z]\w+)", path.read_text("utf-8"), re.M)
    ]
    assert not {name for name in names if names.count(name) > 1}
