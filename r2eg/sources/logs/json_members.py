"""A plain list of JSON objects as arrays, so that its values need no Python object each.

It does not judge whether the JSON is valid: its caller has done so.
"""

import numpy as np
import pyarrow as pa

from r2eg.sources.logs.json_marks import Marks
from r2eg.sources.logs.spans import (
    NotPlain,
    Positions,
    texts_at,
)

_OBJECT, _LIST, _LIST_END, _COLON, _COMMA, _QUOTE, _SPACE = b'{[]:," '
_INTEGER = r"^(0|-?[1-9]\d{0,17})$"
_AS_DECIMAL_PRINTS = r"^-?([1-9]\d*\.\d+|0\.(0{0,5}[1-9]\d*|0{1,6}))$"
_IS_BLANK = np.array([byte in b" \t\r\n" for byte in range(256)])


class Objects:
    """Some objects of one depth. `members` are their colons, as positions among the marks."""

    def __init__(self, marks: Marks, starts: Positions, members: Positions, *known: str) -> None:
        self._marks, self._starts = marks, starts
        self._codes = np.frombuffer(marks.data, np.uint8)
        self._data = pa.py_buffer(marks.data)
        spelled = texts_at(self._data, marks.offsets[members - 1] + 1, marks.offsets[members])
        encoded = spelled.dictionary_encode()
        keys = [key.strip()[1:-1] for key in encoded.dictionary.to_pylist()]
        if not set(keys) <= set(known):
            raise NotPlain
        numbers = np.array([known.index(key) for key in keys], np.int8)[encoded.indices.to_numpy()]
        holders = np.cumsum(marks.steps[members - 1], dtype=np.int32) - 1
        if len(starts) != (holders[-1] + 1 if len(holders) else 0):
            raise NotPlain  # an empty object
        colons = np.full((len(known), len(starts)), -1)
        colons[numbers, holders] = members
        if np.count_nonzero(colons >= 0) < len(members):
            raise NotPlain  # a key twice
        self._colons = dict(zip(known, colons, strict=True))

    def __len__(self) -> int:
        return len(self._starts)
