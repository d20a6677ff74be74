"""The search for the roots of one model at one frequency, taken one trial velocity at a time.

The search climbs from below the slowest mode to the half-space's Vs. Wherever the mode count differs
between two velocities, the interval is halved until it contains one root, which is then refined. The size of
the climb's steps therefore does not decide which roots are found, with one exception: a branch that folds
back (negative group velocity) adds a root and takes one away. Such a pair within one step shows as a dip
in the secular function, and every dip is searched.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .compiling import inlined

#: Roots are bracketed this closely, and interpolated within the bracket.
TOLERANCE = 2e-7
# Branches fold only above twice the minimum Vs, in trials on thousands of models, and higher ones most often.
_FIRST_FOLD = 1.3
_WIDE_STEP, _STEP, _FINE_STEP = 1.3, 1.15, 1.06
_GOLDEN = 0.381966
_MAX_WAITING = 64
_START, _CLIMB, _SPLIT, _REFINE, _DIP = range(5)
DONE = 5

_NUMBERS = "omega trial slowest ceiling low low_size before before_size a a_size b b_size c c_size"
_INTEGERS = "love model column solved left skipped stage found low_count waiting steps"
#: A search's state. Every root below `low` is known; evaluated points above it wait on a stack, lowest on
#: top. A size is the magnitude of the secular function. a, b and c are the points of a refinement or dip.
SEARCH = np.dtype(
    [(name, "f8") for name in _NUMBERS.split()]
    + [(name, "i8") for name in _INTEGERS.split()]
    + [("velocities", "f8", _MAX_WAITING), ("sizes", "f8", _MAX_WAITING), ("counts", "i8", _MAX_WAITING)]
)


@inlined
def _rung_above(search: Any, velocity: float) -> float:
    if velocity < _FIRST_FOLD * search.slowest or search.love:
        return min(velocity * _WIDE_STEP, search.ceiling)
    return min(velocity * (_FINE_STEP if search.found else _STEP), search.ceiling)


@inlined
def begin(search: Any, clear: float) -> None:
    """Start a search, knowing that there is no root below the velocity `clear`.

    It starts on a rung that a climb from the bottom would reach too, so `clear` changes no bit of a root.
    """
    search.stage, search.found, search.waiting, search.skipped = _START, 0, 0, 0
    search.trial = 0.86 * search.slowest
    clear = min(clear, search.ceiling)
    while _rung_above(search, search.trial) < clear:
        search.trial, search.skipped = _rung_above(search, search.trial), 1


@inlined
def _push(search: Any, velocity: float, size: float, count: int) -> None:
    top = min(search.waiting, _MAX_WAITING - 1)
    search.velocities[top], search.sizes[top], search.counts[top] = velocity, size, count
    search.waiting = top + 1


@inlined
def _pop(search: Any) -> None:
    top = search.waiting = search.waiting - 1
    search.before = search.low
    search.before_size = search.low_size if search.counts[top] == search.low_count else 0.0
    search.low, search.low_size, search.low_count = (
        search.velocities[top],
        search.sizes[top],
        search.counts[top],
    )


@inlined
def _tolerance(search: Any) -> float:
    # Just above a cut-off frequency, what matters is the root's distance from the half-space's Vs.
    return min(TOLERANCE * search.trial, 1e-4 * (search.ceiling - search.trial) + 2e-15 * search.trial)


@inlined
def _refine(search: Any, size: float) -> bool:
    """One step of Chandrupatla's (1997) method, with a signed `size`. True once the root is in `trial`."""
    if (size < 0) == (search.a_size < 0):
        search.c, search.c_size = search.a, search.a_size
    else:
        search.c, search.c_size = search.b, search.b_size
        search.b, search.b_size = search.a, search.a_size
    search.a, search.a_size = search.trial, size
    a, b, c, fa, fb, fc = search.a, search.b, search.c, size, search.b_size, search.c_size
    least = 0.5 * _tolerance(search) / abs(b - a)
    if not least < 0.49:
        search.trial = a + (b - a) * fa / (fa - fb)
        return True
    place, level = (a - b) / (c - b), (fa - fb) / (fc - fb)
    share = 0.5
    search.steps += 1
    # Plain halving after many steps bounds the work whatever the function's shape.
    if search.steps < 40 and level * level < place and (1 - level) * (1 - level) < 1 - place:
        share = fa / (fc - fb) * ((c - a) / (b - a) * fb / (fc - fa) + fc / (fa - fb))
        if share < 2 * least and abs(a - c) < 1e4 * least * abs(b - a):
            search.trial = a + (b - a) * share
            return True
    search.trial = a + (b - a) * min(max(share, least), 1 - least)
    return False


@inlined
def _probe_dip(search: Any) -> bool:
    """Choose the next golden section of a < b < c. False once the dip is seen to stay clear of zero."""
    if search.b_size > 0.4 * max(search.a_size, search.c_size) or search.c - search.a < TOLERANCE * search.b:
        return False
    wider = search.a if search.b - search.a > search.c - search.b else search.c
    search.stage, search.trial = _DIP, search.b + _GOLDEN * (wider - search.b)
    return True


@inlined
def _narrow_dip(search: Any, size: float) -> None:
    end, end_size = search.trial, size
    if size < search.b_size:
        end, end_size = search.b, search.b_size
        search.b, search.b_size = search.trial, size
    if end < search.b:
        search.a, search.a_size = end, end_size
    else:
        search.c, search.c_size = end, end_size


@inlined
def _record(search: Any, roots: np.ndarray, velocity: float) -> None:
    if search.found < roots.shape[1]:
        roots[search.model, search.found, search.column] = velocity
    search.found += 1


@inlined
def _choose_trial(search: Any, roots: np.ndarray) -> None:
    while search.waiting and search.found < roots.shape[1]:
        top = search.waiting - 1
        high, inside = search.velocities[top], abs(search.counts[top] - search.low_count)
        if inside and high - search.low > 1e-13 * high:
            search.stage, share = _SPLIT, 0.5
            if inside == 1:
                search.a, search.a_size = search.low, -search.low_size
                search.b, search.b_size = high, search.sizes[top]
                share = min(max(search.low_size / (search.low_size + search.b_size), 0.05), 0.95)
                search.stage, search.steps = _REFINE, 0
            search.trial = search.low + share * (high - search.low)
            return
        for _ in range(inside):
            _record(search, roots, high)
        _pop(search)
    finished = search.found >= roots.shape[1] or search.low >= search.ceiling
    search.stage = DONE if finished else _CLIMB
    search.trial = _rung_above(search, search.low)


@inlined
def advance(search: Any, size: float, count: int, roots: np.ndarray) -> None:
    """Take the secular function's size and the mode count at `search.trial`, and set the next trial."""
    unchanged = count == search.low_count
    if search.stage == _REFINE and (unchanged or count == search.counts[search.waiting - 1]):
        if not _refine(search, -size if unchanged else size):
            return
        _record(search, roots, search.trial)
        _pop(search)
    elif search.stage == _START:
        if count and search.skipped:
            begin(search, 0.0)
            return
        if count:
            # A heavy layer on a light one can carry waves slower than the Rayleigh waves of either.
            search.trial *= 0.7
            search.stage = _START if search.trial > 1e-6 * search.ceiling else DONE
            return
        search.low, search.low_size, search.low_count, search.before_size = search.trial, size, 0, 0.0
    elif search.stage == _DIP:
        if unchanged:
            _narrow_dip(search, size)
            if _probe_dip(search):
                return
        else:
            search.low, search.low_size = search.a, search.a_size
            _push(search, search.trial, size, count)
    elif search.skipped and unchanged and search.low_size < size:
        # This may be the far side of a dip, which takes the rung below to tell.
        begin(search, search.low * (1 - 1e-9))
        search.skipped = 0
        return
    else:
        search.skipped = 0
        _push(search, search.trial, size, count)
        if search.stage == _CLIMB and unchanged and search.low_size < min(size, search.before_size):
            search.a, search.b, search.c = search.before, search.low, search.trial
            search.a_size, search.b_size, search.c_size = search.before_size, search.low_size, size
            if _probe_dip(search):
                return
    _choose_trial(search, roots)
