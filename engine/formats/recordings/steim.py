"""Steim-1 and Steim-2 samples (SEED Reference Manual 2.4, appendix B), unpacked many records at a time.

libmseed can serve only one thread at a time. These array operations release the GIL, and take less time.
They accept only flawless big-endian records; the rest are left to libmseed.
"""

from __future__ import annotations

import numpy as np

FRAME_BYTES = 64
#: By encoding, the count and the bits of the differences in a word of each kind. A word's kind is four times
#: its two bits of the frame's control word; Steim-2 adds the word's own first two bits.
PACKINGS = {
    10: {4: (4, 8), 8: (2, 16), 12: (1, 32)},
    11: {4: (4, 8), 9: (1, 30), 10: (2, 15), 11: (3, 10), 12: (5, 6), 13: (6, 5), 14: (7, 4)},
}
# For each byte of a control word, the kinds of the four words that it describes.
_KINDS = (4 * (np.arange(256)[:, None] >> [6, 4, 2, 0] & 3)).astype(np.uint8).view(np.uint32)[:, 0]


def unpack(frames: np.ndarray, encoding: int, counts: np.ndarray) -> np.ndarray | None:
    """The samples of records whose frames are these rows of bytes, end to end.

    None unless each record has its count of samples, and ends on the value that it states.

    >>> frame = np.array([[0x02000000, 7, 4, -3 & 0xFFFF] + [0] * 12], ">i4")
    >>> unpack(frame.view(np.uint8), 10, np.array([2])).tolist()
    [7, 4]
    """
    records = len(frames)
    words = frames.view(">i4").astype(np.int32)
    control = np.ascontiguousarray(frames.view(np.uint32)[:, :: FRAME_BYTES // 4]).view(np.uint8)
    kinds = _KINDS.take(control).view(np.uint8)
    if encoding == 11:
        kinds = kinds + (frames[:, ::4] >> 6) * (kinds > 4)
    # Control words, and the first and last value of each record, are no differences.
    kinds[:, :: FRAME_BYTES // 4] = kinds[:, 1:3] = 0
    of_kind = {packing: (kinds == kind).ravel() for kind, packing in PACKINGS[encoding].items()}
    sizes = sum(chosen * np.uint8(size) for (size, _), chosen in of_kind.items())
    ends = np.cumsum(sizes, dtype=np.intp)
    stored = np.diff(ends.reshape(records, -1)[:, -1], prepend=0)
    if (stored < counts).any():
        return None
    differences = np.empty(ends[-1], np.int32)
    for (size, bits), chosen in of_kind.items():
        if len(places := np.flatnonzero(chosen)):
            packed, firsts = words.take(places), ends.take(places) - size
            for lane in range(size):
                differences[lane:][firsts] = packed << (32 - (size - lane) * bits) >> (32 - bits)
    if (stored > counts).any():
        # A record's last word or frames may be filled up with anything.
        spare = stored - counts
        differences = np.delete(differences, np.arange(spare.sum()) + np.repeat(np.cumsum(counts), spare))
    lasts = np.cumsum(counts) - 1
    differences[lasts + 1 - counts] = words[:, 1] - np.append(np.int32(0), words[:-1, 2])
    samples = np.cumsum(differences, out=differences)
    return samples if np.array_equal(samples[lasts], words[:, 2]) else None
