"""A known table, written in a random dialect and random units, gives its values or is refused."""

import csv
import io
import math
import random

import numpy as np
import pytest

from microzone.engine.core.errors import InputError
from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.tables import read_table
from support.recordings import listening
from support.tables import READERS

# Each spelling's size in SI, stated here and not taken from the product.
LENGTHS = {
    1: ["m", "metres", "Meter", "m bgl", "m below ground", "mbgs"],
    0.3048: ["ft", "FEET", "ft-bgs", "fbgs", "US ft", "feet below surface", "pies"],
    0.01: ["cm", "centimeters", "centimetri"],
    0.001: ["mm", "millimetres"],
    1000: ["km", "kilometres"],
    0.9144: ["yd", "yards"],
}
SPEEDS = {
    1: ["m/s", "m/sec", "m s-1", "m·s⁻¹", "metres per second"],
    1000: ["km/s", "km s^-1", "m/ms"],
    0.3048: ["ft/s", "feet/sec", "fps", "ft per second"],
    0.01: ["cm/s"],
}
DENSITIES = {1: ["kg/m3", "kg m-3"], 1000: ["g/cm³", "g/cc", "t/m^3", "Mg/m3"], 16.018463: ["pcf", "lb/ft3"]}
FREQUENCIES = {1: ["Hz", "hertz", "cps", "1/s"], 0.001: ["mHz"], 1 / (2 * math.pi): ["rad/s", "rad/sec"]}
TIMES = {1: ["s", "sec", "seconds"], 0.001: ["ms", "msec", "milliseconds"]}
#: Units that the product cannot know.
STRANGE = {0.8359: ["varas"], 10: ["x10", "dam"], 0.303: ["shaku"], 100: ["×100"]}


def write(path, rng, columns):
    """`columns` has a name, SI values and units for each. Returns whether all its units can be known."""
    delimiter, decimal = rng.choice(",;\t|"), rng.choice(".,")
    in_row, known, heads, units, cells = rng.random() < 0.25, True, [], [], []
    for name, values, choices in rng.sample(columns, len(columns)):
        strange = bool(choices) and rng.random() < 0.06
        scale, spellings = rng.choice(list((STRANGE if strange else choices or {1: [""]}).items()))
        unit, known = rng.choice(spellings), known and not strange
        texts = [
            value if isinstance(value, str) else f"{value / scale:.8f}".replace(".", decimal)
            for value in values
        ]
        form = rng.choice(
            ["{} ({})", "{} [{}]", "{}({})", "{} (mean) ({})", "{} (in {})", "{} (approx., {})", "{} {}"]
        )
        heads.append(rng.choice([str, str.upper, str.title])(name))
        if unit and not in_row:
            heads[-1] = (form if not strange else "{} ({})").format(heads[-1], unit)
        units.append(unit)
        cells.append(texts)
    text = io.StringIO()
    rows = [heads, *[units] * in_row, *zip(*cells)]
    csv.writer(text, delimiter=delimiter, lineterminator=rng.choice(["\n", "\r\n"])).writerows(rows)
    title = rng.choice(["", "Survey of the old town\n\n", "# made in the field\n"])
    path.write_bytes((title + text.getvalue()).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
    return known


def boreholes(rng):
    depth, f0 = [rng.uniform(3, 800) for _ in range(4)], [rng.uniform(0.2, 20) for _ in range(4)]
    reached = rng.sample([True, True, False, False], 4)
    yes, no = rng.choice([("1", "0"), ("yes", "no"), ("✓", "✗"), ("x", ""), ("Sì", "No"), ("TRUE", "FALSE")])
    columns = [
        ("id", ["B1", "B2", "B3", "B4"], None),
        ("easting", [500000.0, 500100, 500200, 500300], {1: ["m"], 1000: ["km"]}),
        ("northing", [4650000.0] * 4, {1: ["m"]}),
        (rng.choice(["depth", "depth to bedrock", "rockhead"]), depth, LENGTHS),
        (rng.choice(["reached", "rock reached", "bedrock found"]), [yes if r else no for r in reached], None),
        rng.choice([("f0", f0, FREQUENCIES), (rng.choice(["T0", "Tsite"]), [1 / f for f in f0], TIMES)]),
    ]
    return (
        columns,
        lambda read: [read["depth"], read["f0"], read["reached"], read.geometry.x],
        [
            depth,
            f0,
            reached,
            columns[1][1],
        ],
    )


def model(rng):
    thickness = [rng.uniform(2, 50), rng.uniform(2, 50), 0]
    vs, density = (
        sorted(rng.uniform(100, 1500) for _ in range(3)),
        [rng.uniform(1500, 2500) for _ in range(3)],
    )
    extent = rng.choice([("thickness", thickness), ("top", [0, thickness[0], sum(thickness)])])
    columns = [(*extent, LENGTHS), ("vs", vs, SPEEDS), ("density", density, DENSITIES)]
    return columns, lambda read: [read.thickness, read.vs, read.density], [thickness, vs, density]


def dispersion(rng):
    frequency, velocity = [2.0, 5.5, 11, 30], sorted((rng.uniform(100, 900) for _ in range(4)), reverse=True)
    axis = rng.choice([("frequency", frequency, FREQUENCIES), ("period", [1 / f for f in frequency], TIMES)])
    columns = [axis, (rng.choice(["velocity", "phase velocity"]), velocity, SPEEDS)]
    return columns, lambda read: [read.frequency, read.velocity], [frequency, velocity]


@pytest.mark.parametrize(("make", "turns"), [(boreholes, 80), (model, 150), (dispersion, 150)])
def test_right_or_refused(tmp_path, make, turns):
    settings, path, refused = TableSettings(crs="EPSG:32633"), tmp_path / "t.csv", 0
    for seed in range(turns):
        rng = random.Random(seed)
        columns, values_of, truth = make(rng)
        known = write(path, rng, columns)
        try:
            read = READERS[make.__name__](read_table(path, settings), settings, listening())
        except InputError as error:
            assert not known, f"seed {seed}: {error}"
            refused += 1
        else:
            np.testing.assert_allclose(values_of(read), truth, rtol=1e-5, err_msg=f"seed {seed}")
    assert 0 < refused < turns / 3
