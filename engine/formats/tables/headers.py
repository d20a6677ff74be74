"""What a column's header means: its role and its unit."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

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
    "elevation": "elevation elev groundelevation surfaceelevation groundlevel altitude alt ele z quota "
    "altitudine elevacion cota altitud altura cote hohe hoehe gelandehohe gok elevasi ketinggian",
    "file": "file files filename recording recordings path nomefile archivo fichero fichier datei "
    "dateiname berkas namafile",
    "f0": "f0 fo f0hv hvf0 f0hvsr peakfrequency peakfreq resonancefrequency resonantfrequency "
    "fundamentalfrequency dominantfrequency predominantfrequency naturalfrequency fpeak frequency freq "
    "frequenza frequenzadirisonanza frequenzafondamentale frequenzadipicco frecuencia frecuenciafundamental "
    "frecuenciaderesonancia frecuenciadominante frecuenciapredominante frequence frequencederesonance "
    "frequencefondamentale frequenz resonanzfrequenz grundfrequenz eigenfrequenz frekuensi frekuensidominan "
    "frekuensinatural frekuensialami frekuensiresonansi",
    "f0_std": "f0std stdf0 f0sd sdf0 f0stddev f0sigma sigmaf0 sigmaf f0error f0err errorf0 f0uncertainty",
    "a0": "a0 ao hvamplitude peakamplitude amplitude amp ampiezza amplitud amplitudo amplifikasi "
    "faktoramplifikasi",
    "period": "period t0 peakperiod dominantperiod fundamentalperiod periodo periodofondamentale "
    "periododominante periode periodedominan",
    "depth": "depth bedrockdepth depthtobedrock depthofbedrock depthbedrock rockdepth depthtorock "
    "basementdepth depthtobasement rockhead sedimentthickness coverthickness profonditabedrock "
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
    "hvratarata rapportohv rapporthv ratio average mean amplitude",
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
NAMES_WITH_UNIT: dict[str, list[tuple[str, str]]] = {"damping": [(name, "%") for name in ("d", "d0", "dmin")]}

#: Each unit's dimension and its size in SI.
UNITS: dict[str, tuple[str, float]] = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "metri", "metros", "masl"), ("length", 1.0)),
    **dict.fromkeys(
        ("ft", "feet", "foot", "piedi", "pies", "pieds", "fuß", "fuss", "kaki"), ("length", 0.3048)
    ),
    "km": ("length", 1000.0),
    "cm": ("length", 0.01),
    "mm": ("length", 0.001),
    "cm/s": ("velocity", 0.01),
    **dict.fromkeys(("m/s", "m/sec", "ms-1", "mps"), ("velocity", 1.0)),
    **dict.fromkeys(("km/s", "km/sec", "kms-1"), ("velocity", 1000.0)),
    **dict.fromkeys(("ft/s", "ft/sec", "fps"), ("velocity", 0.3048)),
    **dict.fromkeys(("kg/m3", "kgm-3", "kg/mc"), ("density", 1.0)),
    **dict.fromkeys(("g/cm3", "gr/cm3", "g/cc", "gcc", "gcm-3", "t/m3", "mg/m3"), ("density", 1000.0)),
    # Unit weights, over the acceleration of gravity.
    **dict.fromkeys(("kn/m3", "knm-3", "kn/mc"), ("density", 1000 / 9.80665)),
    **dict.fromkeys(("pcf", "lb/ft3"), ("density", 16.018463)),
    "s/m": ("slowness", 1.0),
    "s/km": ("slowness", 0.001),
    **dict.fromkeys(("hz", "hertz"), ("frequency", 1.0)),
    "mhz": ("frequency", 0.001),
    **dict.fromkeys(("s", "sec", "seconds", "seg", "detik"), ("time", 1.0)),
    "ms": ("time", 0.001),
    **dict.fromkeys(("deg", "degrees", "°", "dd", "wgs84"), ("angle", 1.0)),
    "%": ("share", 1.0),
}

#: What a role measures. A unit of another dimension is not taken for a unit: 7.5S is south, not seconds.
DIMENSIONS: dict[str, str] = {
    **dict.fromkeys(("x", "y", "elevation", "depth", "thickness", "wavelength"), "length"),
    **dict.fromkeys(("longitude", "latitude"), "angle"),
    **dict.fromkeys(("vp", "vs", "velocity"), "velocity"),
    **dict.fromkeys(("f0", "f1", "frequency"), "frequency"),
    "period": "time",
    "density": "density",
}

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


def key(text: str) -> str:
    """Text with no case, accents, spaces or punctuation."""
    return "".join(char for char in unicodedata.normalize("NFKD", text).casefold() if char.isalnum())


def unit_key(text: str) -> str:
    """A unit as `UNITS` spells it."""
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-").strip(" ()[]")
    return re.sub(r"[\s^.·*]", "", plain.replace("_", "/"))


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str]:
    """A header's name and unit.

    >>> split_header("F0 (Hz)"), split_header("density_kg_m3"), split_header("Profondità / ft")
    (('f0', 'hz'), ('density', 'kg/m3'), ('profondita', 'ft'))
    """
    bracketed = [unit_key(inside) for inside in _BRACKETS.findall(header)]
    phrases = [re.sub(r"(?i)^\s*(in|en|dalam)\s+", "", inside) for inside in _BRACKETS.findall(header)]
    first_words = [unit_key(word) for phrase in phrases for word in phrase.replace(",", " ").split()[:1]]
    name = _BRACKETS.sub(" ", header).strip()
    unit = next((found for found in bracketed + first_words if found in UNITS), "")
    if not bracketed:
        for gap in re.finditer(r"(?:[\s_,]+in)?[\s_,/]+", name):
            # V_s is a velocity, not a column V in seconds.
            if gap.start() and unit_key(name[gap.end() :]) in UNITS and key(name) not in known_names():
                return key(name[: gap.start()]), unit_key(name[gap.end() :])
    return key(name), unit


@lru_cache(maxsize=1)
def known_names() -> frozenset[str]:
    return frozenset(name for names in SYNONYMS.values() for name in names.split())
