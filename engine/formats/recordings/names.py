"""What a file's name says: its component, its site, its place in a sequence."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator

#: A file of one of these that no reader recognises is a damaged recording, not a note or a photo.
RECORDING_SUFFIX = re.compile(
    r"\.(m(ini)?seed3?|msd|ms|seed|sac|gcf|se?g2|saf|trc|gse2?|minishark|[avd]t2|[behs][hlnp][zne12])$"
    r"|\.[a-z][hlnp][zne12]\.d\.\d{4}\.\d{3}$",
    re.IGNORECASE,
)
_SUFFIXES = re.compile(
    r"(\.(m(ini)?seed3?|msd|ms|seed|sac|gcf|se?g2|saf|trc|gse2?|minishark|[avd]t2|txt|csv|tsv|dat|asc|ascii"
    r"|hv|zip|gz))+(?=/|$)",
    re.IGNORECASE,
)
_TIME = r"[0-2]\d[-_.:h]?[0-5]\d(?:[-_.:m]?[0-5]\d(?:\.?\d{3,6})?)?Z?(?!\d)"
_DATES = (
    r"(?:19|20)\d\d[-_./]?[01]\d[-_./]?[0-3]\d",
    r"[0-3]\d[-_.][0-3]\d[-_.](?:19|20)\d\d",
    r"(?:19|20)\d\d[._/][0-3]\d\d(?!\d)",
    r"\d\d[01]\d[0-3]\d",
)
#: The surest first, so that the year of a full date is not taken for the time of another.
_TIMESTAMPS = [re.compile(rf"(?<!\d){date}(?:[-_.T ]?{_TIME}(?:-{_TIME})?|(?!\d))") for date in _DATES]
_SITE_WORDS = re.compile(
    "site|sito|sitio|s|st|sta|stn|stat|station|stazione|estacion|stasiun|p|pt|pto|point|punto|punkt|titik|t|"
    "hv|hvsr|hvs|mt|m|mis|misura|measure|measurement|sample|loc|location|no|n|nr|id"
)
_PART = re.compile(r"(?i)(?<![a-z])(part[e]?|seg(ment)?|chunk|file|hour|cont)[-_. ]?\d+")
#: Numbers that count something other than sites.
_NOT_A_SITE = re.compile(
    r"(?i)(?<![a-z])(day|giorno|dia|jour|tag|hari|rep(eat)?|run|take|try|ch(annel)?|v)[-_. ]?\d+"
    r"|\d+ ?(hz|sps|min|sec)(?![a-z])|\(\d+\)|(?<![a-z\d])3c(?![a-z])"
)
_AXIS_TOKENS = {
    "z": r"[a-z][hlnp]z|z|v|u-?d|up|vt|vert(?:ical[e]?)?|p(?:ri)?0",
    "n": r"[a-z][hlnp]n|n-?s|n|north|nord|norte|p(?:ri)?1",
    "e": r"[a-z][hlnp]e|e-?w|e|east|este?|p(?:ri)?2",
    "x": r"[a-z][hlnp]x|x",
    "y": r"[a-z][hlnp]y|y",
    "1": r"[a-z][hlnp]1|h1",
    "2": r"[a-z][hlnp]2|h2",
}
_AXIS_PATTERNS = {
    axis: re.compile(rf"(?i)(?<![a-z])(?:{tokens})(?![a-z\d])") for axis, tokens in _AXIS_TOKENS.items()
}


def bare(name: str) -> str:
    """A path without its extensions. A number after a dot stays: CityShark numbers its sites so."""
    return _SUFFIXES.sub("", name.replace("\\", "/"))


def without_times(name: str) -> str:
    """
    >>> without_times("S7_AM.RAC84.00.2023.191_2023-07-10_2237-2259"), without_times("170626_1045.202")
    ('S7_AM.RAC84.00._', '.202')
    """
    for pattern in _TIMESTAMPS:
        name = pattern.sub("", name)
    return name


def tokens(text: str) -> list[str]:
    """Words and numbers, without case, accents or leading zeros.

    >>> tokens("SampleHVSRSite03_é")
    ['sample', 'hvsr', 'site', '3', 'e']
    """
    plain = "".join(mark for mark in unicodedata.normalize("NFKD", text) if not unicodedata.combining(mark))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", plain)
    found = re.findall(r"\d+|[^\W\d_]+", plain)
    return [(token.lstrip("0") or "0") if token.isdigit() else token.casefold() for token in found]


def key_of(words: list[str]) -> str:
    """Tokens as one text, in which S-01, s1 and S_001 are alike but 1-2 and 12 are not."""
    return "".join(word + "." * word.isdigit() for word in words)


def axis_in_name(name: str) -> str:
    """The axis that the last such word of the name, or else of its folder, stands for.

    >>> [axis_in_name(name) for name in ("N1_z.sac", "site4E.txt", "A.BHN", "Z/4.sac", "notes.txt")]
    ['z', 'e', 'n', 'z', '']
    """
    for part in reversed(bare(name).split("/")[-2:]):
        found = [
            (match.end(), -match.start(), axis)
            for axis, pattern in _AXIS_PATTERNS.items()
            for match in pattern.finditer(part)
        ]
        if found:
            return max(found)[2]
    return ""


def without_axis(name: str, axis: str, label: str, whole_words: bool = False) -> Iterator[str]:
    """The path with a * for its component, in each way that it can be read, the likeliest first.

    >>> list(without_axis("E1/E1_e.sac", "e", "E"))[0]
    'E1/E1_*'
    """
    path = bare(name)
    patterns = [_AXIS_PATTERNS[axis]] if axis in _AXIS_PATTERNS else []
    if label:
        patterns.append(re.compile(rf"(?i)(?<![a-z]){re.escape(label)}(?![a-z\d])"))
    for pattern in patterns:
        matches = list(pattern.finditer(path))
        for match in reversed(matches):
            yield f"{path[: match.start()]}*{path[match.end() :]}"
        if len(matches) > 1:
            yield pattern.sub("*", path)
    for match in (
        reversed(list(re.finditer(rf"(?i){axis}(?![a-z])", path))) if axis and not whole_words else ()
    ):
        yield f"{path[: match.start()]}*{path[match.end() :]}"


def site_label(name: str) -> str:
    """What is left of a path to tell its site, once times and part numbers are gone."""
    return key_of(tokens(_PART.sub("", without_times(bare(name)))))


def sequence_label(name: str) -> str:
    """The same, also without numbers that could merely count files.

    >>> sequence_label("rec_001") == sequence_label("rec_002"), sequence_label("S1") == sequence_label("S2")
    (True, False)
    """

    def keep_sites(match: re.Match[str]) -> str:
        word = (tokens(match[1]) or [""])[-1]
        counts_files = not is_site_word(word) and (match[2] or not word or word in ("rec", "data"))
        return match[1] if counts_files else match[0]

    return site_label(
        re.sub(r"([^\W\d_]*)([-_. ]?)\d+", keep_sites, _PART.sub("", without_times(bare(name))))
    )


def site_number(text: str) -> tuple[str, tuple[str, ...]]:
    """The numbers that stand for the site, and the word before them ("site" for any word of that sense).

    >>> site_number("Sample03_EGG02"), site_number("B7 (2)"), site_number("L2-14")
    (('site', ('3',)), ('b', ('7',)), ('l', ('2', '14')))
    """
    words = tokens(_NOT_A_SITE.sub(" ", _PART.sub(" ", without_times(text))))
    numbers = [(words[at - 1] if at else "", word) for at, word in enumerate(words) if word.isdigit()]
    marked = [number for before, number in numbers if is_site_word(before) and len(before) > 2]
    if len(marked) == 1:
        return "site", (marked[0],)
    return (numbers[0][0] if numbers else ""), tuple(number for _, number in numbers)


def marked_number(path: str) -> tuple[str, ...]:
    """The number that a word such as "site" marks in the path."""
    found = (site_number(part) for part in reversed(path.split("/")))
    return next((numbers for word, numbers in found if is_site_word(word)), ())


def is_site_word(word: str) -> bool:
    return bool(_SITE_WORDS.fullmatch(word))
