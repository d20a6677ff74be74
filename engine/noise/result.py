"""One station's result: its measurements, packed, with the settings and the decision that interpret them."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..core.errors import InputError, check_version
from .analysis import interpret
from .curve import Curve
from .decision import Decision
from .encoding import damaged, decode, encode
from .interpretation import Interpretation
from .settings import HvsrSettings, PickingSettings, complete

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class StationResult:
    """Only the mean curve and the table's values are kept unpacked, so that large surveys fit in memory."""

    id: str
    #: The encoded measurements or imported curves, and the key of each in a store.
    parts: tuple[bytes, ...]
    keys: tuple[str, ...]
    settings: HvsrSettings
    decision: Decision
    #: SHA-256 of each input file.
    checksums: Mapping[str, str]
    #: Remarks on the station's recordings that are not in its measurements.
    notes: tuple[str, ...]
    #: A value for each of `STATION_FIELDS`.
    fields: Mapping[str, Any]
    curve: Curve
    #: The frequencies of the credible peaks beside the pick, best first.
    alternatives: tuple[float, ...] = ()

    @property
    def needs_attention(self) -> bool:
        return bool(self.fields["attention"])

    @classmethod
    def from_parts(
        cls,
        id: str,
        parts: Sequence[bytes],
        settings: PickingSettings | None = None,
        decision: Decision | None = None,
        *,
        keys: Sequence[str] = (),
        checksums: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
    ) -> StationResult:
        """Interpret encoded measurements. Fresh and stored ones thus give the very same numbers."""
        settings, decision = complete(settings), decision or Decision()
        found = interpret([decode(part) for part in parts], settings, decision)
        return cls(
            id,
            tuple(parts),
            tuple(keys or (hashlib.sha256(part).hexdigest() for part in parts)),
            settings,
            decision,
            dict(checksums or {}),
            tuple(notes),
            {**found.fields(), "note": " ".join([*found.notes, *notes])},
            found.curve,
            tuple(peak.frequency for peak in found.alternatives),
        )

    @classmethod
    def from_curves(
        cls,
        id: str,
        curves: Sequence[Curve],
        settings: PickingSettings | None = None,
        decision: Decision | None = None,
        *,
        checksums: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
    ) -> StationResult:
        """The result of curves that have no windows, such as imported ones. Several are repeats."""
        return cls.from_parts(
            id, [encode(curve) for curve in curves], settings, decision, checksums=checksums, notes=notes
        )

    def interpret(self, decision: Decision | None = None) -> Interpretation:
        """Everything about the station, under its own decision or another. It takes milliseconds."""
        parts = [decode(part) for part in self.parts]
        return interpret(parts, self.settings, self.decision if decision is None else decision)

    def decided(self, decision: Decision) -> StationResult:
        """The result under another decision."""
        return self.from_parts(
            self.id,
            self.parts,
            self.settings,
            decision,
            keys=self.keys,
            checksums=self.checksums,
            notes=self.notes,
        )

    def to_json(self) -> str:
        """All but the measurements, which it names by their keys."""
        return json.dumps(
            {
                "format_version": FORMAT_VERSION,
                "id": self.id,
                "keys": self.keys,
                "sizes": [len(part) for part in self.parts],
                "settings": self.settings.to_dict(),
                "decision": self.decision.to_dict(),
                "checksums": self.checksums,
                "notes": self.notes,
            },
            separators=(",", ":"),
        )

    @classmethod
    def from_json(cls, text: str | bytes, store: Mapping[str, bytes]) -> StationResult:
        """The inverse of `to_json`, with the measurements taken from the store."""
        header = _header(text)
        parts = [store.get(key) for key in header["keys"]]
        if not all(parts):
            raise InputError(f"The measurements of station {header['id']} are not stored. Process it again.")
        return cls._restored(header, [bytes(part) for part in parts if part])

    def to_bytes(self) -> bytes:
        """The whole result: a line of JSON, then the measurements."""
        return b"".join([self.to_json().encode(), b"\n", *self.parts])

    @classmethod
    def from_bytes(cls, data: bytes) -> StationResult:
        text, _, rest = data.partition(b"\n")
        header, parts = _header(text), []
        for size in header["sizes"]:
            parts.append(rest[:size])
            rest = rest[size:]
        return cls._restored(header, parts)

    @classmethod
    def _restored(cls, header: Mapping[str, Any], parts: Sequence[bytes]) -> StationResult:
        return cls.from_parts(
            header["id"],
            parts,
            HvsrSettings.from_dict(header["settings"]),
            Decision.from_dict(header["decision"]),
            keys=header["keys"],
            checksums=header["checksums"],
            notes=header["notes"],
        )


def _header(text: str | bytes) -> dict[str, Any]:
    kinds = {
        "id": str,
        "keys": list,
        "sizes": list,
        "settings": dict,
        "decision": dict,
        "checksums": dict,
        "notes": list,
    }
    try:
        header = json.loads(text)
        version = int(header["format_version"])
    except (ValueError, TypeError, KeyError):
        raise damaged() from None
    check_version("A stored H/V result", version, FORMAT_VERSION, ", or process the recordings again")
    if not all(isinstance(header.get(name), kind) for name, kind in kinds.items()) or not header["sizes"]:
        raise damaged()
    if not all(isinstance(size, int) for size in header["sizes"]):
        raise damaged()
    return header
