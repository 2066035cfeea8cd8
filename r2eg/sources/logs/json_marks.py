"""Where JSON has its punctuation, found with NumPy: a parser would hand every token to Python."""

from dataclasses import dataclass

import numpy as np

from r2eg.sources.logs.spans import Positions

_QUOTE = ord('"')
_IS_MARK = bytes(byte in b'"[]{},:' for byte in range(256))
_STEPS = bytes(((byte in b"[{") - (byte in b"]}")) % 256 for byte in range(256))


@dataclass(frozen=True)
class Marks:
    """The brackets, commas and colons that are outside text."""

    data: bytes
    offsets: Positions
    codes: Positions
    steps: Positions
    depths: Positions  # after each

    def between(self, first: int, end: int) -> "Marks":
        own = slice(first, end)
        return Marks(
            self.data, self.offsets[own], self.codes[own], self.steps[own], self.depths[own]
        )


def find_marks(data: bytes, depth: int) -> Marks:
    """`data` starts outside text, at that depth."""
    unescaped = data.replace(b"\\\\", b"__").replace(b'\\"', b"__") if b"\\" in data else data
    offsets = np.flatnonzero(np.frombuffer(unescaped.translate(_IS_MARK), np.bool_))
    codes = np.frombuffer(unescaped, np.uint8).take(offsets)
    is_quote = codes == _QUOTE
    outside = np.flatnonzero(~(np.logical_xor.accumulate(is_quote) | is_quote))
    codes = codes.take(outside)
    steps = np.frombuffer(codes.tobytes().translate(_STEPS), np.int8)
    return Marks(data, offsets.take(outside), codes, steps, depth + steps.cumsum(dtype=np.int32))
