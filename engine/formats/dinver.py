"""Dispersion curves made in Geopsy: its text curves, and Dinver's targets of versions 2 and 3."""

from __future__ import annotations

import gzip
import io
import math
import re
import tarfile
import zlib
from pathlib import Path
from xml.parsers import expat

from ..arrays.curve import WAVES, DispersionCurve, concatenate
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import count
from .tables.text import decode

MAX_BYTES = 50_000_000
_GEOPSY_COMMENT = re.compile(
    rb"^#\s*(Curve name|Begin curve log|Layered model|Mode \d|\d+ \w+ dispersion mode|\| Frequency)",
    re.MULTILINE,
)
_POINT_TAGS = ("StatPoint", "RealStatisticalPoint")

#: frequency, velocity, std, wave, mode
_Point = tuple[float, float, float, str, int]


def is_geopsy_curve(head: bytes) -> bool:
    return bool(_GEOPSY_COMMENT.search(head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")))


def is_dinver_target(head: bytes) -> bool:
    return head.startswith(b"\x1f\x8b") or b"<Dinver>" in head.replace(b"\0", b"")


def relative_std(slowness: float, deviation: float) -> float:
    """The velocity's coefficient of variation v, from Geopsy's deviation of slowness; NaN if there is none.

    Version 2 gives s/m, half the range of 1/(c·(1 ± v)). Version 3 gives a factor, the mean of 1 + v and
    1/(1 − v). No real deviation reaches 1 s/m, so the size tells which it is.

    >>> round(relative_std(0.004, 0.004 * 0.05 / (1 - 0.05**2)), 6), round(relative_std(0.004, 1.0513158), 6)
    (0.05, 0.05)
    """
    if deviation >= 1:
        share = deviation - math.hypot(deviation - 1, 1)
    else:
        ratio = deviation / slowness
        share = 2 * ratio / (1 + math.hypot(1, 2 * ratio))
    return share if 1e-9 < share < 1 else math.nan


def _point(where: str, values: list[str], wave: str, mode: int) -> _Point:
    try:
        frequency, slowness, deviation = (float(value) for value in [*values, "0"][:3])
    except ValueError:
        raise InputError(
            f"{where} is not a frequency and a slowness. Export the curve from Geopsy again."
        ) from None
    if not (0 < frequency < math.inf and 1e-5 <= slowness <= 0.2 and deviation >= 0):
        raise InputError(
            f"{where}: {frequency:g} Hz and {slowness:g} s/m are not a point of a dispersion curve. "
            "Export frequency against slowness, or give a table with the columns frequency and velocity."
        )
    return frequency, 1 / slowness, relative_std(slowness, deviation) / slowness, wave, mode


def _curves(groups: list[list[_Point]], name: str) -> list[DispersionCurve]:
    curves = [DispersionCurve.of(*zip(*points)) for points in groups if points]
    if not curves:
        raise InputError(
            f"{name} contains no valid point of a phase-velocity curve. Check the file in Geopsy."
        )
    return curves


def _read(path: Path) -> bytes:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path.name} is over {MAX_BYTES // 10**6} MB, too large for a curve. Check the path."
        )
    return path.read_bytes()


def read_geopsy_curves(path: Path, progress: Progress) -> list[DispersionCurve]:
    """The curves of a text export, or the modes of the first model in a list of computed curves.

    Columns are frequency, slowness, and optionally deviation, weight and a flag of validity.
    """
    groups: list[list[_Point]] = [[]]
    wave, mode, models, labelled, invalid = "rayleigh", 0, [], False, 0
    for number, line in enumerate(decode(_read(path), path.name).splitlines(), 1):
        text = line.strip()
        if found := re.match(r"#\s*Layered model (\S+?):", text):
            models.append(found[1])
        elif found := re.match(r"#\s*\d+ (Rayleigh|Love) dispersion", text):
            wave = found[1].lower()
        elif found := re.match(r"#\s*Mode (\d{1,3})\b", text):
            mode, labelled = int(found[1]), True
        elif re.match(r"#\s*Curve name", text):
            groups.append([])
        elif text and not text.startswith("#") and models[:1] == models[-1:]:
            values = text.split()
            if values[4:5] in (["0"], ["false"]):
                invalid += 1
            else:
                groups[-1].append(_point(f"{path.name}, line {number}", values, wave, mode))
    curves = _curves(groups, path.name)
    if len(set(models)) > 1:
        progress.warn(
            f"{path.name} contains the curves of {len(set(models))} models; only model {models[0]} was read."
        )
    if not labelled:
        progress.warn(f"{path.name} names no wave or mode, so it was read as the fundamental Rayleigh mode.")
    if invalid:
        progress.warn(f"{path.name}: {count(invalid, 'point')} marked invalid in Geopsy left out.")
    return [concatenate(curves)] if labelled else curves


class _Element:
    """As much of an XML element as a target needs."""

    def __init__(self, tag: str, kind: str = "") -> None:
        self.tag, self.kind, self.content = tag, kind, ""
        self.children: list[_Element] = []

    def all(self, *tags: str) -> list[_Element]:
        return [child for child in self.children if child.tag in tags]

    def text(self, *tags: str) -> str:
        return next((child.content.strip() for child in self.all(*tags)), "")


def _parse_xml(text: str, name: str) -> _Element:
    """Parsed with expat itself, so that a document type, whose entities could fill memory, is refused."""
    stack = [_Element("")]

    def start(tag: str, attributes: dict[str, str]) -> None:
        stack[-1].children.append(_Element(tag, attributes.get("type", "")))
        stack.append(stack[-1].children[-1])

    def characters(data: str) -> None:
        stack[-1].content += data

    def refuse(*_: object) -> None:
        raise InputError(
            f"{name} declares a document type, which Dinver never does. Save it from Dinver again."
        )

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: stack.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, refuse
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"{name} is damaged ({error}). Save the target from Dinver again.") from None
    return stack[0].children[0]


def _unpack(path: Path) -> bytes:
    data = _read(path)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        archive = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        if len(archive) > MAX_BYTES:
            raise tarfile.TarError(f"it unpacks to over {MAX_BYTES // 10**6} MB")
        with tarfile.open(fileobj=io.BytesIO(archive), mode="r:") as tar:
            for member in tar:
                if member.isreg() and member.name.endswith("contents.xml"):
                    return archive[member.offset_data : member.offset_data + member.size]
        raise tarfile.TarError("it contains no contents.xml")
    except (OSError, EOFError, zlib.error, tarfile.TarError) as error:
        raise InputError(
            f"{path.name} is not a Dinver target ({error}). Save it from Dinver again."
        ) from None


def read_dinver_target(path: Path, progress: Progress) -> list[DispersionCurve]:
    """The enabled phase-velocity curves of a target. Whatever else it contains is named in a warning."""
    root = _parse_xml(decode(_unpack(path), path.name), path.name)
    groups = []
    for target in (target for listed in root.all("TargetList") for target in listed.children):
        if target.kind != "dispersion":
            if target.text("selected") == "true":
                progress.warn(f"{path.name}: its {target.kind or target.tag} target was not imported.")
            continue
        for number, curve in enumerate(target.all("ModalCurve"), 1):
            groups.append(_modal_curve(curve, f"{path.name}, curve {number}", progress))
    return _curves(groups, path.name)


def _modal_curve(curve: _Element, where: str, progress: Progress) -> list[_Point]:
    modes = curve.all("Mode")
    wave = modes[0].text("polarisation", "polarization").lower() if modes else ""
    if curve.text("enabled") == "false":
        progress.warn(f"{where} is disabled in Dinver, and was left out.")
        return []
    index = modes[0].text("index") if modes else ""
    if (
        wave not in WAVES
        or modes[0].text("slowness", "value") == "Group"
        or not re.fullmatch("[0-9]{1,3}", index)
    ):
        progress.warn(f"{where} is not the phase velocity of a Rayleigh or Love mode, and was left out.")
        return []
    if len(modes) > 1:
        progress.warn(f"{where} may be any of {len(modes)} modes; it was read as the first, {wave} {index}.")
    points = curve.all(*_POINT_TAGS)
    valid = [point for point in points if point.text("valid") != "false"]
    if len(valid) < len(points):
        progress.warn(
            f"{where}: {count(len(points) - len(valid), 'point')} marked invalid in Dinver left out."
        )
    return [
        _point(where, [point.text("x"), point.text("mean"), point.text("stddev") or "0"], wave, int(index))
        for point in valid
    ]
