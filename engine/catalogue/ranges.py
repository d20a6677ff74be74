"""The plausible range of each quantity that users give. A value outside it is a code or a mistake."""

from __future__ import annotations

from typing import Any, NamedTuple


class PlausibleRange(NamedTuple):
    label: str
    low: float
    high: float
    unit: str = ""

    def excludes(self, values: Any) -> Any:
        """For a number or an array. A missing value is not excluded."""
        return (values < self.low) | (values > self.high)

    def __str__(self) -> str:
        """
        >>> str(PLAUSIBLE["depth"])
        'a depth to bedrock (0 to 9000 m)'
        """
        return f"{self.label} ({self.low:g} to {self.high:g}{' ' if self.unit else ''}{self.unit})"


PLAUSIBLE = {
    # From the deepest basins to half a metre of soil.
    "f0": PlausibleRange("a resonance frequency", 0.01, 100, "Hz"),
    "f0_std": PlausibleRange("a standard deviation of f0", 0, 100, "Hz"),
    # Under 1 the horizontal motion is the weaker, so there is no peak. Lake clays reach about 30.
    "a0": PlausibleRange("an H/V peak amplitude", 1, 50),
    # Beyond this a depth is a code such as 9999, or a spreadsheet's number for a date.
    "depth": PlausibleRange("a depth to bedrock", 0, 9000, "m"),
    "elevation": PlausibleRange("a ground elevation", -450, 9000, "m"),
    "thickness": PlausibleRange("a layer's thickness", 0.05, 100_000, "m"),
    "vs": PlausibleRange("a shear-wave velocity", 10, 5000, "m/s"),
    "vp": PlausibleRange("a P-wave velocity", 20, 9000, "m/s"),
    # From peat and ice to the upper mantle.
    "density": PlausibleRange("a density", 800, 3600, "kg/m³"),
    "poisson": PlausibleRange("a Poisson's ratio", 0, 0.5),
    "q": PlausibleRange("a quality factor", 1, 5000),
    "frequency": PlausibleRange("a frequency", 0.001, 5000, "Hz"),
    "velocity": PlausibleRange("a phase velocity", 10, 20_000, "m/s"),
    "building_period": PlausibleRange("a building's period", 0, 20, "s"),
    "building_height": PlausibleRange("a building's height", 0, 1000, "m"),
    "building_storeys": PlausibleRange("a building's number of storeys", 0, 200),
    "hv": PlausibleRange("an H/V ratio", 1e-6, 998),
}
PLAUSIBLE.update(f1=PLAUSIBLE["f0"], a1=PLAUSIBLE["a0"])
