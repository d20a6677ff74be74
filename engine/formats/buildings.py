"""Which fields of a layer of buildings give their period, height or storeys."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from geopandas import GeoDataFrame

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..depth.laws import positive
from .tables import Table

# For each role: the role by whose units its cells are read, as in "16 m"; and its usual names.
_SIZES = {
    "building_period": ("period", "period building_period t1"),
    "height": ("thickness", "height building_height altezza altura hauteur gebaeudehoehe tinggi"),
    "storeys": (
        "storeys",
        "storeys stories floors levels building_levels num_floors piani plantas pisos etages geschosse "
        "lantai",
    ),
}


@dataclass(frozen=True)
class BuildingFields:
    """The names of the user's fields. The first three are looked for under usual names if left out."""

    height: str | None = None
    storeys: str | None = None
    period: str | None = None
    structure: str | None = None
    #: The user's roles, for the units that they state and the columns that they set aside.
    roles: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, table: Table) -> BuildingFields:
        """The columns that the user gave these roles; and one that is called structure."""
        structure = table.mapped("structure") or table.column_called("structure")
        sizes = table.mapped("height"), table.mapped("storeys"), table.mapped("building_period")
        own = tuple(
            (role, name)
            for role, name in table.roles
            if role.startswith(("ignore", *_SIZES)) and table.column_called(name)
        )
        return cls(*sizes, None if structure in table.ignored() else structure, own)

    def table(self, buildings: GeoDataFrame) -> Table:
        return Table.from_frame(
            buildings, "The buildings", roles=[pair for pair in self.roles if pair[0] == "ignore"]
        )

    def sizes(self, table: Table, progress: Progress) -> list[np.ndarray]:
        """Each building's period in s, height in m and storeys; NaN where not known."""
        given = self.period, self.height, self.storeys
        sizes = [self._numbers(table, role, field, progress) for role, field in zip(_SIZES, given)]
        if np.isnan(sizes).all():
            raise InputError(
                "No building has a height, a number of storeys or a period. Choose the field that contains "
                "one (in the main job, with the column role storeys, height or building_period); "
                f"the layer has: {listing(table.frame.columns, most=15)}."
            )
        return sizes

    def _numbers(self, table: Table, role: str, field: str | None, progress: Progress) -> np.ndarray:
        (read_as, names), kind = _SIZES[role], role.removeprefix("building_")
        column = table.require(field) if field else next(filter(None, map(table.find, names.split())), None)
        if column is None:
            return np.full(len(table), np.nan)
        if not field:
            progress.info(f"The buildings' field {column} is read as {kind}.")
        unit = next((own.removeprefix(role) for own, _ in self.roles if own.startswith(role)), "")
        # Cadastres write 0 or −1 for "not known".
        values = positive(replace(table, roles=[(read_as + unit, column)]).numbers(read_as, progress))
        table.readings[column] = replace(table.readings[column], role=role)
        return table.plausible(f"building_{kind}", values, progress, column)
