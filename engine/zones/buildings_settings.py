"""Settings of the comparison between buildings and the ground's resonance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ..core.errors import InputError
from ..core.settings import Settings, setting

#: Ct of T = Ct·H^0.75 in Eurocode 8 (2004).
EUROCODE_COEFFICIENTS = {"concrete_frame": 0.075, "steel_frame": 0.085, "other": 0.050}


@dataclass(frozen=True)
class BuildingSettings(Settings):
    SECTION: ClassVar[str] = "buildings"

    period_law: str = setting(
        "ec8",
        "Building period formula",
        "ec8: T = Ct·H^0.75 of Eurocode 8, up to 40 m; storeys: T = 0.1 s a storey; power: "
        "your own T = C·H^n. A period in the table takes precedence.",
        choices=("ec8", "storeys", "power"),
        advanced=False,
    )
    structure: str = setting(
        "concrete_frame",
        "Structure, where no field gives it",
        "For ec8. Ct is 0.075 for concrete frames, 0.085 for steel frames, and 0.050 for others such as "
        "masonry.",
        choices=tuple(EUROCODE_COEFFICIENTS),
        advanced=False,
    )
    storey_height: float = setting(
        3.0, "Height of a storey", "Converts between storeys and height.", unit="m", limits=(2, 10)
    )
    period_per_storey: float = setting(0.1, "Period per storey", "For storeys.", unit="s", limits=(0.01, 1))
    period_coefficient: float | None = setting(
        None, "Own law: C", "For power: the period in seconds at a height of 1 m.", limits=(0.001, 1)
    )
    period_exponent: float | None = setting(
        None, "Own law: n", "For power: the exponent of height in metres.", limits=(0.1, 2)
    )
    high_within: float = setting(
        15.0,
        "Resonance is high within",
        "How much the higher of the two frequencies may exceed the lower. "
        "A screening convention, from no code.",
        unit="%",
        limits=(0, 500),
    )
    moderate_within: float = setting(
        40.0, "Resonance is moderate within", "Beyond this it is low.", unit="%", limits=(0, 500)
    )

    def check(self) -> None:
        given = [value is not None for value in (self.period_coefficient, self.period_exponent)]
        if self.period_law == "power" and not all(given):
            raise InputError("The period law power needs period_coefficient and period_exponent. Give both.")
        if self.period_law != "power" and any(given):
            raise InputError(
                "A coefficient of your own law is given. Choose the period law power, or clear it."
            )
        if self.moderate_within < self.high_within:
            raise InputError("moderate_within is less than high_within. Make it at least as large.")
