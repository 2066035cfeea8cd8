"""A stretch of plain XML as arrays, so that its elements need no call each.

Plain XML has whole elements, and no comment, CDATA or single quotes. An element is known by its
position in the order in which they start.

Whether the XML is well-formed is for the caller to judge first.
"""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from r2eg.sources.logs.spans import NotPlain, Positions, has_any, map_distinct, spread, texts_at

_OPEN, _CLOSE, _QUOTE, _SLASH = b'<>"/'
_SHORTEST_ATTRIBUTE = len(" a=''")
_MOST_ATTRIBUTES = 8
_MOST_LEVELS = 8
# What stands before a tag's first quote, or before any later attribute's.
_HEAD = re.compile(rb"([^\s/=']+)(?:\s+([^\s=']+)\s*=)?\s*/?")
_LATER_NAME = re.compile(rb"\s+([^\s=']+)\s*=\s*")
_IN_TEXT = re.compile(r"\r\n?|&(amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);")
_IN_ATTRIBUTE = re.compile(rf"[\t\n]|{_IN_TEXT.pattern}")
_ENTITIES = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'"}


@dataclass(frozen=True)
class _Tags:
    """Offsets in the text, for each start tag."""

    opens: Positions
    closes: Positions
    text_ends: Positions
    first_quotes: Positions  # in `quotes`
    attribute_counts: Positions
    depths: Positions
    quotes: Positions  # of the whole text


@dataclass(frozen=True)
class _Names:
    """A few different names, and which of them each element has."""

    names: list[bytes | None]
    numbers: Positions

    def are(self, *wanted: str) -> NDArray[np.bool_]:
        encoded = [name.encode() for name in wanted]
        return np.array([name in encoded for name in self.names], np.bool_)[self.numbers]


class Elements:
    def __init__(self, data: bytes) -> None:
        self._data = pa.py_buffer(data)
        self._tags = tags = _find_tags(data)
        self.parents = _parents(tags.depths)
        has_attributes = np.flatnonzero(tags.attribute_counts)
        head_ends = tags.closes.copy()
        head_ends[has_attributes] = tags.quotes[tags.first_quotes[has_attributes]]
        heads, numbers = self._matches(_HEAD, tags.opens + 1, head_ends)
        names_one = np.array([head[2] is not None for head in heads], np.bool_)[numbers]
        if (names_one != (tags.attribute_counts > 0)).any():
            raise NotPlain
        self._tag_names = _Names([head[1] for head in heads], numbers)
        self._attribute_names = [_Names([head[2] for head in heads], numbers)]
        for turn in range(1, tags.attribute_counts.max(initial=0)):
            self._attribute_names.append(self._later_names(turn))

    def __len__(self) -> int:
        return len(self.parents)

    def outermost(self, *tags: str) -> Positions:
        return np.flatnonzero((self.parents < 0) & self._tag_names.are(*tags))

    def children(self, parents: Positions, *tags: str) -> Positions:
        is_parent = np.zeros(len(self) + 1, np.bool_)  # the last stands for no parent
        is_parent[parents] = True
        return np.flatnonzero(is_parent[self.parents] & self._tag_names.are(*tags))

    def require_only(self, *parts: Positions) -> None:
        if sum(map(len, parts)) != len(self):
            raise NotPlain

    def tag_numbers(self, elements: Positions, tags: list[str]) -> Positions:
        """Each one's position in `tags`."""
        known = {tag.encode(): number for number, tag in enumerate(tags)}
        numbers = [known.get(name or b"", -1) for name in self._tag_names.names]
        return np.array(numbers, np.int32)[self._tag_names.numbers[elements]]

    def attribute(self, elements: Positions, name: str) -> pa.Array:
        """Null where it is missing."""
        turns = np.full(len(elements), -1, np.int32)
        for turn, names in enumerate(self._attribute_names):
            if name.encode() in names.names:
                turns[names.are(name)[elements]] = turn
        found = turns >= 0
        quote = (self._tags.first_quotes[elements] + 2 * turns)[found]
        texts = texts_at(self._data, self._tags.quotes[quote] + 1, self._tags.quotes[quote + 1])
        return spread(_unescaped(texts, _IN_ATTRIBUTE, " "), found)

    def required(self, elements: Positions, name: str) -> pa.Array:
        values = self.attribute(elements, name)
        if values.null_count:
            raise NotPlain
        return values

    def text(self, elements: Positions) -> pa.Array:
        """Of elements that have no children."""
        texts = texts_at(
            self._data, self._tags.closes[elements] + 1, self._tags.text_ends[elements]
        )
        return _unescaped(texts, _IN_TEXT, "\n")

    def _later_names(self, turn: int) -> _Names:
        tags = self._tags
        having = np.flatnonzero(tags.attribute_counts > turn)
        quote = tags.first_quotes[having] + 2 * turn
        names, numbers = self._matches(_LATER_NAME, tags.quotes[quote - 1] + 1, tags.quotes[quote])
        of_all = np.full(len(self), len(names), np.int32)
        of_all[having] = numbers
        return _Names([*(name[1] for name in names), None], of_all)

    def _matches(
        self, pattern: re.Pattern[bytes], starts: Positions, ends: Positions
    ) -> tuple[list[re.Match[bytes]], Positions]:
        """A match for each different text, and which of them each span has."""
        encoded = texts_at(self._data, starts, ends).view(pa.binary()).dictionary_encode()
        matches = [pattern.fullmatch(text) for text in encoded.dictionary.to_pylist()]
        if not all(matches):
            raise NotPlain
        return [match for match in matches if match], encoded.indices.to_numpy()


def _find_tags(data: bytes) -> _Tags:
    codes = np.frombuffer(data, np.uint8)
    offsets = np.flatnonzero((codes == _OPEN) | (codes == _CLOSE) | (codes == _QUOTE))
    marks = codes[offsets]
    is_quote = marks == _QUOTE
    brackets = np.flatnonzero(~is_quote)
    quotes_before = brackets - np.arange(len(brackets))
    opening, closing = _paired(marks[brackets] == _OPEN, quotes_before)
    opens, closes = offsets[brackets[opening]], offsets[brackets[closing]]
    firsts = codes[opens + 1]
    if not len(opens) or any(mark in firsts for mark in b"!?"):
        raise NotPlain
    is_end, is_empty = firsts == _SLASH, codes[closes - 1] == _SLASH
    steps = 1 - 2 * is_end.view(np.int8) - is_empty.view(np.int8)
    depths_after = steps.cumsum(dtype=np.int32)
    if depths_after[-1] or depths_after.min() < 0 or depths_after.max() > _MOST_LEVELS:
        raise NotPlain

    starts = np.flatnonzero(~is_end)
    first_quotes, last_quotes = quotes_before[opening[starts]], quotes_before[closing[starts]] - 1
    counts, quotes = (last_quotes + 1 - first_quotes) >> 1, offsets[is_quote]
    after_attributes = closes[starts][counts > 0] - quotes[last_quotes[counts > 0]] - 1
    if counts.max() > _MOST_ATTRIBUTES or after_attributes.max(initial=0) >= _SHORTEST_ATTRIBUTE:
        raise NotPlain
    text_ends = np.where(is_empty, closes + 1, np.roll(opens, -1))
    depths = depths_after - steps
    return _Tags(
        opens[starts],
        closes[starts],
        text_ends[starts],
        first_quotes,
        counts,
        depths[starts],
        quotes,
    )


def _paired(is_open: NDArray[np.bool_], quotes_before: Positions) -> tuple[Positions, Positions]:
    """Among brackets: each `<`, and the first `>` after it that is not between quotes."""
    opening = np.flatnonzero(is_open)
    closing, next_opening = opening + 1, np.append(opening[1:], len(is_open))
    waiting = np.arange(len(opening))
    for _ in range(_MOST_ATTRIBUTES):
        if (closing[waiting] >= next_opening[waiting]).any():
            break
        is_quoted = (quotes_before[closing[waiting]] - quotes_before[opening[waiting]]) & 1
        waiting = waiting[is_quoted.astype(np.bool_)]
        if not len(waiting):
            return opening, closing
        closing[waiting] += 1
    raise NotPlain


def _parents(depths: Positions) -> Positions:
    parents = np.full(len(depths), -1)
    for depth in range(depths.max()):
        is_outer, inner = depths == depth, np.flatnonzero(depths == depth + 1)
        parents[inner] = np.flatnonzero(is_outer)[is_outer.cumsum(dtype=np.int32)[inner] - 1]
    return parents


def _unescaped(texts: pa.Array, escapes: re.Pattern[str], blank: str) -> pa.Array:
    """`blank` is what XML reads a line break as."""

    def character(escape: re.Match[str]) -> str:
        if not (name := escape[1]):
            return blank
        if name in _ENTITIES:
            return _ENTITIES[name]
        try:
            return chr(int(name[2:], 16) if name[1] == "x" else int(name[1:])).encode().decode()
        except (ValueError, OverflowError):
            raise NotPlain from None

    if not has_any(texts, b"&\t\n\r"):
        return texts
    return map_distinct(lambda text: escapes.sub(character, text), texts)
