"""Maps the repository's root onto the package, which pyproject.toml cannot do by discovery."""

from setuptools import find_packages, setup

SUBPACKAGES = find_packages(include=["engine*", "processing_algorithms*", "plugin*", "examples*"])

if __name__ == "__main__":
    setup(
        package_dir={"microzone": "."},
        packages=["microzone", *(f"microzone.{name}" for name in SUBPACKAGES)],
        package_data={
            "microzone": ["metadata.txt", "LICENSE", "py.typed", "icons/*.svg"],
            "microzone.examples": ["*/*.csv", "*/*.geojson", "*/*.json", "*/*.md"],
            "microzone.processing_algorithms": ["models/*.model3"],
        },
    )
