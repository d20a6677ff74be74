"""The names of the roles, and the parts of a header: its name, its unit and its remarks."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from . import vocabulary as known
from .units import Unit, fold, parse_unit

#: Each role's names, best first, as `key` spells them. English, Italian, Spanish, French, German, Indonesian.
SYNONYMS: dict[str, str] = {
    "id": "id stationid siteid pointid boreholeid station stationname stationcode site sitename point name "
    "borehole well code label sensor stazione idstazione sito punto nome codice sondaggio pozzo misura "
    "estacion sitio nombre codigo sondeo pozo nom identifiant forage sondage punkt messpunkt messstelle "
    "standort bohrung bezeichnung stasiun titik namatitik nama kode sumur bor lokasi no nr number numero "
    "nummer nomor",
    "x": "x easting east eastings xcoord xcoordinate coordx coordinatex pointx xutm utmx utme utmeast "
    "utmeasting lambertx xlambert e est coordinatax este coordenadax abscisse rechtswert ostwert ost rechts "
    "timur koordinatx xkoordinate",
    "y": "y northing north northings ycoord ycoordinate coordy coordinatey pointy yutm utmy utmn utmnorth "
    "utmnorthing lamberty ylambert n nord coordinatay norte coordenaday ordonnee hochwert nordwert hoch "
    "utara koordinaty ykoordinate",
    "longitude": "longitude lon long lng londd longitudine longitud langengrad laengengrad lange laenge "
    "geographischelange bujur bujurtimur longitudewest longitudeeast longitudoeste longitudineest",
    "latitude": "latitude lat latdd latitudine latitud breitengrad breite geographischebreite lintang "
    "lintangselatan lintangutara latitudesouth latitudenorth latitudsur latitudnorte latitudinenord",
    "position": "coordinates coordinate coords coord position location gps latlon latlong latlng lonlat "
    "longlat xy wkt geometry geom latitudelongitude longitudelatitude gpscoordinates posizione coordenadas "
    "coordonnees koordinaten koordinat",
    "elevation": "elevation elev groundelevation surfaceelevation groundlevel groundelev "
    "surfaceelev groundsurfaceelevation collarelevation quotapc altitude alt ele z quota "
    "altitudine elevacion cota altitud altura cote hohe hoehe gelandehohe gok elevasi ketinggian",
    "file": "file files filename recording recordings path nomefile archivo fichero fichier datei "
    "dateiname berkas namafile",
    "f0": "f0 fo f0hv hvf0 f0hvsr peakfrequency peakfreq resonancefrequency resonantfrequency "
    "fundamentalfrequency dominantfrequency predominantfrequency naturalfrequency fpeak hvpeakfrequency "
    "sitefrequency fdom fres frequency freq frequenza frequenzadirisonanza frequenzafondamentale "
    "frequenzadipicco frecuencia frecuenciafundamental "
    "frecuenciaderesonancia frecuenciadominante frecuenciapredominante frequence frequencederesonance "
    "frequencefondamentale frequenz resonanzfrequenz grundfrequenz eigenfrequenz frekuensi frekuensidominan "
    "frekuensinatural frekuensialami frekuensiresonansi",
    "f0_std": "f0std f0stdev stdf0 f0sd sdf0 f0stddev f0sigma sigmaf0 sigmaf f0error f0err errorf0 "
    "f0uncertainty",
    "a0": "a0 ao hvamplitude peakamplitude amplitude amp ampiezza amplitud amplitudo amplifikasi "
    "faktoramplifikasi",
    "period": "t0 tg tsite tdom tpeak tpred tfund tres siteperiod peakperiod dominantperiod "
    "fundamentalperiod predominantperiod naturalperiod resonanceperiod periodofondamentale "
    "periodofundamental periododominante periodedominan period periodo periode perioda",
    "depth": "depth bedrockdepth depthtobedrock depthofbedrock depthbedrock rockdepth depthtorock "
    "basementdepth depthtobasement rockhead depthtorockhead rockheaddepth overburdenthickness "
    "sedimentthickness coverthickness profonditabedrock "
    "profonditasubstrato profonditadelsubstrato profundidadbasamento profundidaddelbasamento "
    "profundidadroca profondeursubstratum profondeurdusubstratum felstiefe sedimentmachtigkeit "
    "kedalamanbatuandasar ketebalansedimen thickness h profondita spessore profundidad espesor profondeur "
    "epaisseur tiefe teufe machtigkeit maechtigkeit kedalaman ketebalan",
    "reached": "reached reachedbedrock bedrockreached reachesbedrock hitbedrock raggiunto alcanzado atteint "
    "erreicht tercapai",
    "minimum": "minimum isminimum minimumdepth notreached censored",
    "zone": "zone geologicalzone zona",
    "outcrop": "outcrop isoutcrop affioramento afloramiento affleurement aufschluss singkapan",
    "exclude": "exclude excluded escludi escluso excluir excluido exclure exclu ausschliessen ausgeschlossen",
    "comment": "note notes comment comments remark remarks nota notas commento commenti osservazioni "
    "comentario comentarios observaciones commentaire commentaires remarque remarques bemerkung "
    "bemerkungen kommentar keterangan catatan",
    "start": "start starttime inizio inicio debut beginn mulai",
    "end": "end endtime stop stoptime fine fin ende selesai",
    "hv": "hv hvsr hvratio hvmean meanhv hvaverage averagehv hvmedio hvpromedio hvmoyen hvmittel "
    "hvratarata hvsrmean meanhvsr hvsraverage averagehvsr hvavg hvsravg hvmedian hvsrmedian hvamplitude "
    "hvsramplitude hvr rapportohv rapporthv ratio average mean median amplitude",
    "hv_std": "hvstd hvsd hvsrstd hvsrsd hvstdev hvsrstdev hvstddev hvsrstddev hvsigma hvsrsigma stdhv sdhv "
    "std sd stdev stddev sigma standarddeviation",
    "f0_override": "f0override overridef0 f0manual manualf0",
    # No looser names: tables of results have min_freq and fmax, which must not narrow the search.
    "min_frequency": "minfrequency",
    "max_frequency": "maxfrequency",
    "peak_range": "peakrange peakfreqrange peakfrequencyrange frequencyrange searchrange",
    "model": "model modelid profile modello profilo modelo perfil modele profil modell",
    "thickness": "thickness thick thk h spessore espesor epaisseur machtigkeit maechtigkeit dicke "
    "schichtdicke ketebalan tebal",
    "vp": "vp pvelocity pwavevelocity velocityp alpha velocitap velocidadp vitessep",
    "vs": "vs svelocity swavevelocity shearvelocity shearwavevelocity velocitys beta velocitas velocidads "
    "vitesses scherwellengeschwindigkeit",
    "density": (
        "density rho ρ dens densita densidad densite massevolumique dichte densitas massajenis rapatmassa "
        "bulkdensity unitweight pesodivolume pesovolume pesounitario pesoespecifico poidsvolumique wichte "
        "beratisi"
    ),
    "q": "q qs qualityfactor fattorediqualita factordecalidad facteurdequalite gutefaktor faktorkualitas",
    "poisson": "poisson poissonratio poissonsratio nu ν rapportodipoisson coefficientedipoisson "
    "coeficientedepoisson coefficientdepoisson poissonzahl rasiopoisson",
    "damping": "damping dampingratio ξ smorzamento amortiguamiento amortissement dampfung redaman",
    "frequency": "frequency freq f frequenza frecuencia frequence frequenz frekuensi",
    "wavelength": (
        "wavelength lambda lunghezzadonda longituddeonda longueurdonde wellenlange panjanggelombang"
    ),
    "velocity": "velocity phasevelocity vel v c vr vf vph cmean velocita velocitadifase velocidad "
    "velocidaddefase vitesse vitessedephase geschwindigkeit phasengeschwindigkeit kecepatan kecepatanfase",
    "slowness": "slowness lentezza lentitud lenteur langsamkeit",
    "std": "std stddev sd sigma velocitystd standarddeviation uncertainty error errore incertezza "
    "desviacion ecarttype standardabweichung simpanganbaku",
    "wave": "wave wavetype onda onde welle gelombang",
    "mode": "mode modo moda",
}

#: Names that mean a role only with this unit: D is damping in per cent, and else a depth or a diameter.
NAMES_WITH_UNIT: dict[str, tuple[str, str]] = {
    "damping": ("share", "d d0 dmin"),
    "period": ("time", "t to ts tp"),
    "f0": ("frequency", "hvpeak hvsrpeak peak"),
}
#: Names that do not say which frequency, depth or amplitude they are.
VAGUE = known.words(
    "frequency freq frequenza frecuencia frequence frequenz frekuensi period periodo periode perioda t "
    "depth h thickness profondita spessore profundidad espesor profondeur epaisseur tiefe teufe machtigkeit "
    "maechtigkeit kedalaman ketebalan amplitude amp ampiezza amplitud amplitudo"
)

#: What a role measures. Its header may state no unit of another dimension.
DIMENSIONS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("elevation", "depth", "thickness", "wavelength"), ("length",)),
    **dict.fromkeys(("resolved_depth", "water_table", "height"), ("length",)),
    **dict.fromkeys(("x", "y"), ("length", "angle")),
    **dict.fromkeys(("longitude", "latitude"), ("angle", "length")),
    **dict.fromkeys(("vp", "vs", "velocity"), ("velocity",)),
    **dict.fromkeys(("f0", "f1", "f_sr", "frequency"), ("frequency",)),
    **dict.fromkeys(("a0", "a1", "hv", "hv_std", "q", "poisson"), ()),
    **dict.fromkeys(("damping", "cov"), ("share",)),
    "period": ("time",),
    "density": ("density",),
    "slowness": ("slowness",),
    "f0_std": ("frequency", "time", "share"),
    "std": ("velocity", "slowness", "share"),
}
AXES = ("x", "y", "longitude", "latitude")

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)(?:[)\]}]|$)")
_DATUMS = known.BELOW_GROUND | known.HEIGHT
_AFTER_A_NAME = _DATUMS | known.BELOW | known.GROUND | known.LEVEL | {"in", "en", "us", "decimal"}
# A footnote's mark, a date, and a source, whose names no vocabulary can list.
_ASIDE = re.compile(
    r"^(#\d+|\d|[abc*†]|\*+)$|\b(by|after|see|source|according|note|fig|eq)\b(?! \d\d)[^,;]*"
    r"|(?<=[a-z]) ?(±|\+/?-) ?(1 ?)?(sd|std|σ|sigma|error)\b|(?<=\bof )\d+(?= [a-z]{4})"
    r"|[^,;]*\bet al\b|\b(19|20)\d\d([-/]\d\d?){0,2}\b"
)
_ONE_WORD = re.compile(r"\b(h ?/ ?v|s/r|n[-/]s|e[-/]w|[sp][- ]wave|in[- ]situ|f-k)")


class Heading(NamedTuple):
    """A header, taken apart."""

    name: str
    #: The units and the other words in its brackets, or after its name.
    units: tuple[Unit, ...]
    remarks: tuple[str, ...]
    #: The words of the name itself.
    words: tuple[str, ...]


@lru_cache(maxsize=16384)
def key(text: str) -> str:
    """Text with no case, accents, spaces or punctuation."""
    return "".join(char for char in unicodedata.normalize("NFKD", text).casefold() if char.isalnum())


def scan(text: str) -> list[Unit | str]:
    """The units and the other words of a phrase.

    >>> [getattr(part, "symbol", part) for part in scan("feet per second, mean") + scan("fbgs")]
    ['ft/s', 'mean', 'ft', 'bgs']
    """
    plain = _ONE_WORD.sub(lambda found: key(found[0]), fold(text[:200]))
    tokens = re.sub(r"(?<=°)|[,;:?!()]", " ", re.sub(" ?/ ?", "/", plain)).split()
    parts: list[Unit | str] = []
    while tokens:
        size = next((size for size in (4, 3, 2, 1) if parse_unit(" ".join(tokens[:size]))), 1)
        phrase, tokens = " ".join(tokens[:size]), tokens[size:]
        glued = re.fullmatch(r"(m|ft?|cm)(.{2,})", phrase)
        if unit := parse_unit(phrase):
            parts.append(unit)
        elif phrase[0] == "-" and phrase[1:] in known.HEIGHT:
            parts += ["below", phrase[1:]]
        elif len(pieces := re.split(r"[-_/]|(?<=\w)\+(?=\w)", phrase)) > 1:
            parts += scan(" ".join(pieces))
            parts += ["below"] if re.fullmatch("m-(nap|taw)", phrase) else []
        elif glued and glued[2] in _DATUMS and phrase not in _DATUMS:
            parts += scan(f"{'ft' if glued[1] == 'f' else glued[1]} {glued[2]}")
        else:
            parts.append(phrase)
    return parts


def _split_name(name: str) -> tuple[str, list[Unit | str]]:
    """A name, and the unit or datum that follows it without brackets."""
    # V_s is a velocity, not a column V in seconds.
    if key(name) in known_names():
        return name, []
    for gap in re.finditer(r"[\s_,/-]+|(?<=[a-z]{3})(?=[A-Z])|(?=°)", name):
        parts = scan(name[gap.end() :])
        units = [part for part in parts if isinstance(part, Unit)]
        if not gap.start() or not parts or len(units) > 1 or not {*parts} - {*units} <= _AFTER_A_NAME:
            continue
        if units or key(name[: gap.start()]) in SYNONYMS["depth"].split():
            return name[: gap.start()], parts
    if part := re.fullmatch(r"(lat|long?|latitude|longitude)(d|m|s|min|sec|dms)", key(name)):
        return part[1], [part[2]]
    # Shapefiles run words together, as in BRDEPTHFT.
    glued = re.fullmatch(r"(.+?)(ft|feet|km|cm|hz|deg)", key(name))
    if glued and (glued[1] in known_names() or re.search("(depth|dep|rock|thick|thk|dtb)$", glued[1])):
        return glued[1], scan(glued[2])
    return name, []


@lru_cache(maxsize=4096)
def parse_header(header: str) -> Heading:
    header = unicodedata.normalize("NFKC", header[:300].replace("º", "°"))
    name, parts = _split_name(_BRACKETS.sub(" ", header).strip())
    for inside in map(fold, _BRACKETS.findall(header)):
        parts += scan("inch" if inside == "in" else _ASIDE.sub(_without_aside, inside))
    words = re.findall(r"[^\W_]+|[±'′\"]+", _ONE_WORD.sub(lambda found: key(found[0]), _spaced(name)))
    return Heading(
        key(name),
        tuple(dict.fromkeys(part for part in parts if isinstance(part, Unit))),
        tuple(part for part in parts if isinstance(part, str)),
        tuple(words),
    )


def _without_aside(aside: re.Match[str]) -> str:
    """Only what could matter in it: `after Smith in feet` still says feet."""
    kept = [part.symbol if isinstance(part, Unit) else part for part in scan(aside[0])]
    return f" {' '.join(word for word in kept if len(word) > 1 and (parse_unit(word) or word in _DATUMS))} "


def _spaced(name: str) -> str:
    return fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z]{2})\.", " ", name))


def split_header(header: str) -> tuple[str, str]:
    """A header's name and unit.

    >>> split_header("F0 (Hz)"), split_header("density_kg_m3"), split_header("Profondità / feet")
    (('f0', 'Hz'), ('density', 'kg/m³'), ('profondita', 'ft'))
    """
    heading = parse_header(header)
    return heading.name, heading.units[0].symbol if heading.units else ""


def words_of(header: str) -> frozenset[str]:
    heading = parse_header(header)
    return frozenset((*heading.words, *heading.remarks))


def subdivision(header: str) -> int:
    """60 if the header's last word says minutes of arc, 3600 if seconds, else 0."""
    plain = re.sub(r"(?i)^(lat|lon)(m|s|min|sec)$", r"\1 \2", re.sub(r" \(#\d+\)$", "", header))
    words = re.findall(r"[^\W_]+|['′\"]+", _spaced(plain))
    if words and sum(word in known.MINUTES | known.SECONDS for word in words) == 1:
        return 60 if words[-1] in known.MINUTES else 3600 if words[-1] in known.SECONDS else 0
    return 0


@lru_cache(maxsize=1)
def known_names() -> frozenset[str]:
    return frozenset(name for names in SYNONYMS.values() for name in names.split())
