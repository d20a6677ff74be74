"""Measurements and curves as compact bytes, for survey.gpkg and the table of curves.

The bytes are a signature, the format version, and one deflated stream: the length of a JSON header, the
header, then the arrays that it lists. Window spectra are rounded to fixed steps and stored as differences
along frequency, which smoothing keeps small.
"""

from __future__ import annotations

import dataclasses
import json
import math
import zlib
from typing import Any

import numpy as np

from ..core.errors import InputError, check_version
from .curve import Curve
from .tones import Tone
from .window_spectra import WINDOW_SPECTRA, WindowSpectra

FORMAT_VERSION = 1
_SIGNATURE = b"MZHV"
_MAX_BYTES = 400 << 20
_TYPES = ("|b1", "|i1", "<i2", "<i4", "<f8")


def encode(part: WindowSpectra | Curve) -> bytes:
    values: dict[str, Any] = {}
    arrays: dict[str, np.ndarray] = {}
    for field in dataclasses.fields(part):
        name, value = field.name, getattr(part, field.name)
        if not isinstance(value, np.ndarray):
            values[name] = value.item() if isinstance(value, np.generic) else value
        elif name in WINDOW_SPECTRA:
            steps = np.rint(value / WINDOW_SPECTRA[name]).astype("<i4")
            differences = np.diff(steps, axis=1)
            largest = np.abs(differences).max()
            arrays[f"{name}:first"] = steps[:, :1]
            arrays[name] = differences.astype(
                "|i1" if largest < 1 << 7 else "<i2" if largest < 1 << 15 else "<i4"
            )
        else:
            arrays[name] = value if value.dtype == bool else value.astype("<f8")
    if values.get("tones"):
        values["tones"] = [dataclasses.astuple(tone) for tone in values["tones"]]
    header = {
        "kind": "curve" if isinstance(part, Curve) else "measurement",
        "values": values,
        "arrays": [(name, array.dtype.str, array.shape) for name, array in arrays.items()],
    }
    text = json.dumps(header).encode()
    # Bytes of like significance are put together, where they compress best.
    body = [
        np.frombuffer(array.tobytes(), np.uint8).reshape(-1, array.itemsize).T.tobytes()
        for array in arrays.values()
    ]
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    packed = packer.compress(b"".join([len(text).to_bytes(4, "little"), text, *body])) + packer.flush()
    return _SIGNATURE + bytes([FORMAT_VERSION]) + packed


def decode(data: bytes) -> WindowSpectra | Curve:
    """The inverse of `encode`, to within the rounding of window spectra (0.005% for H/V)."""
    if data[:4] != _SIGNATURE or len(data) < 5:
        raise damaged()
    check_version("A stored H/V measurement", data[4], FORMAT_VERSION, ", or process the recordings again")
    try:
        unpacker = zlib.decompressobj()
        plain = unpacker.decompress(data[5:], _MAX_BYTES)
        if not unpacker.eof:
            raise damaged()
        return _rebuild(plain)
    except (zlib.error, ValueError, KeyError, TypeError, IndexError, AttributeError):
        raise damaged() from None


def damaged() -> InputError:
    return InputError("A stored H/V measurement is damaged. Process the recordings again.")


def _rebuild(plain: bytes) -> WindowSpectra | Curve:
    position = 4 + int.from_bytes(plain[:4], "little")
    header = json.loads(plain[4:position])
    values = header["values"]
    for name, kind, shape in header["arrays"]:
        dtype = np.dtype(_TYPES[_TYPES.index(kind)])
        count = math.prod(shape) * dtype.itemsize
        planes = np.frombuffer(plain, np.uint8, count, position).reshape(dtype.itemsize, -1)
        values[name] = np.frombuffer(planes.T.tobytes(), dtype).reshape(shape)
        position += count
    if header["kind"] == "curve":
        return Curve(**values)
    for name, step in WINDOW_SPECTRA.items():
        if values.get(name) is not None:
            values[name] = np.hstack([values.pop(f"{name}:first"), values[name]]).cumsum(axis=1) * step
            if values[name].shape != (len(values["starts"]), len(values["frequency"])):
                raise damaged()
    tones = None if values["tones"] is None else tuple(Tone(*tone) for tone in values["tones"])
    return WindowSpectra(**{**values, "tones": tones, "notes": tuple(values["notes"])})
