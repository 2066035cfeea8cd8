"""Spans of a file's bytes as Arrow text, for the readers that take many items apart at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Positions = NDArray[Any]


class NotPlain(Exception):
    """The text has a rarity or a fault, and is left to the reader that goes item by item."""


def texts_at(data: pa.Buffer, starts: Positions, ends: Positions) -> pa.Array:
    """The whole is cut at every start and end, and every second piece is kept."""
    cuts = np.zeros(2 * len(starts) + 1, np.int32)
    cuts[1::2], cuts[2::2] = starts, ends
    pieces = pa.StringArray.from_buffers(len(cuts) - 1, pa.py_buffer(cuts), data)
    return pieces.take(np.arange(1, len(cuts), 2, dtype=np.int32))


def spread(texts: pa.Array, found: NDArray[np.bool_]) -> pa.Array:
    """One of the texts for each that was found, and null for the others."""
    return texts if found.all() else texts.take(pa.array(found.cumsum() - 1, mask=~found))


def has_any(texts: pa.Array, characters: bytes) -> bool:
    together = (texts.buffers()[2] or pa.py_buffer(b"")).to_pybytes()
    return any(byte in together for byte in characters)


def owners_of(inner: Positions, items: Positions) -> Positions:
    """Which of `items` each lies in, counted from 0."""
    return np.searchsorted(items, inner) - 1


def map_distinct(convert: Callable[[str], str | None], texts: pa.Array) -> pa.Array:
    """`convert` is called once for each different text. Nulls stay."""
    encoded = texts.dictionary_encode()
    converted = list(map(convert, encoded.dictionary.to_pylist()))
    return pa.array(converted, pa.string()).take(encoded.indices)
