"""What free text beside a borehole says of reaching bedrock.

A remark that mentions bedrock must be understood as a yes or a no. Any other is unclear, which stops the run.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from .tables import vocabulary as known
from .tables.cells import is_blank
from .tables.headers import parse_header
from .tables.units import fold


def _either(text: str) -> str:
    """A pattern for any of these words, in which * stands for any ending."""
    return "|".join(sorted(text.split(), key=len, reverse=True)).replace("*", r"\w*")


REACH = _either(
    "reach* encounter* hit found prove proven proved met struck intersected penetrated raggiunt* incontrat* "
    "intercettat* alcanz* encontr* lleg* atteint* rencontre* erreicht angetroffen erbohrt tercapai mencapai "
    "bereikt atingid*"
)
NOT = _either(
    "no not never without none absent failed didn't didnt non senza assente sin pas sans nicht kein* ohne "
    "tidak belum niet nao"
)
ENDED = _either(
    "ended ends ending stopped stops terminat* bottomed finished abandon* refusal eoh td interrott* fermat* "
    "abgebrochen"
)
ROCK = _either(" ".join(sorted(known.ROCK)))
STONE = f"{ROCK}|" + _either(
    "*stone granit* gneiss schist shale chalk basalt dolomit* slate marl* calcar* caliza calcaire tuff "
    "flysch quartzite andesite conglomerate marble"
)
_SOIL = _either(
    " ".join(sorted(known.COVER))
    + " clay clays sand sands gravel gravels silt silts till peat fill deposits "
    "argill* sabbi* ghiai* limo arcilla arena grava argile sable kies"
)
_DESCRIBING = (
    known.FILLERS
    | known.HARMLESS
    | known.words(
        "m ft top was were into fractured sound solid intact altered grey gray red brown dark light "
        "over overlying soft yes ok cored type head "
        "shallow deep outcrop outcrops nearby sano alterato fratturato"
    )
)
_DOUBT = re.compile(
    r"\b(at least|min(imum|ima) (depth|value)|lower (bound|limit)|deeper|censored|almeno|incomplete|"
    rf"total depth|(end|bottom) of (the )?(bore)?hole|(all|only|still|entirely)( in)? ({_SOIL}))\b|^nr$"
)


def _has(words: str, text: str) -> bool:
    return bool(re.search(rf"\b({words})\b", text))


def verdicts_of(texts: Sequence[str], header: str) -> dict[str, str]:
    """For each text of a column: `no`, `unclear`, or nothing."""
    about = " ".join(parse_header(header).words)
    verdicts = {text: says_reached(text, about) for text in set(texts)}
    # Where some rows name a rock, one that names a soil or nothing may have ended above it.
    stony = {text for text in verdicts if _has(STONE, fold(text[:500])) and not verdicts[text]}
    for text in verdicts if stony else ():
        soil = re.fullmatch(rf"(\w+ ){{0,2}}({_SOIL})", fold(text[:500])) and _has(
            "lith\\w*|lito\\w*|material", about
        )
        if not verdicts[text] and text not in stony and (soil or (is_blank(text) and _has(ROCK, about))):
            verdicts[text] = "unclear"
    return verdicts


def says_reached(remark: str, about: str = "") -> str:
    """`about` is the words of the column's header.

    >>> [says_reached(text) for text in ("Bedrock not reached", "ended in clay", "refusal", "no water found")]
    ['no', 'no', 'unclear', '']
    """
    text = fold(remark[:500].replace(". ", "; "))
    if not re.search("[a-z]", text):
        return ""
    if _has(ROCK, about) and re.fullmatch(f"{NOT}|nil", text):
        return "no"
    if _has(f"{ENDED}|end|bottom|base|final|last", about) and _has(_SOIL, text):
        text = f"ended in {text}"
    clauses = (clause.strip() for clause in re.split(r"[;,()]| but | - ", text))
    return min(filter(None, (_clause(clause, about) for clause in clauses)), default="")


def _clause(clause: str, about: str) -> str:
    rock, ended = _has(STONE, clause), _has(ENDED, clause)
    if not rock and {*clause.split(), *about.split()} & known.WATER:
        return ""
    missed = _has(rf"({NOT})( [a-z]+){{0,2}} ({REACH})|un(reached|proven|proved)", clause)
    if (
        (missed and rock)
        or re.fullmatch(rf"(was |did |se )?({NOT})( yet| se)? ({REACH})|unreached", clause)
        or re.search(rf"\b({NOT}) (to |in |de )?({ROCK})$|({ROCK}):? ({NOT})$", clause)
        or (ended and _has("above|before|short" if rock else _SOIL, clause))
        or re.fullmatch(r"(min|minimum|lower bound|at least)( depth| value| only)?", clause)
    ):
        return "no"
    words = re.findall(r"[^\W\d_]+|[>?]", clause)
    unknown = [
        word
        for word in words
        if word not in _DESCRIBING and not _has(f"{STONE}|{_SOIL}|{REACH}|{ENDED}", word)
    ]
    doubtful = (
        (_has(ROCK, clause) and unknown)
        or (rock and _has(rf"({NOT})(?! ?\d)", clause))
        or (missed and _has(r"reach\w*|encounter\w*", clause))
        or (not rock and (ended or _DOUBT.search(clause)))
    )
    return "unclear" if doubtful else ""
