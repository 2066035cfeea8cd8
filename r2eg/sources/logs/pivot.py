"""From a row for each value to records, in Arrow."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from r2eg.sources.logs.records import Field
from r2eg.sources.logs.spans import Positions


class Pivot:
    """Of some values, in which each owner's stand together."""

    def __init__(self, values: pa.RecordBatch) -> None:
        self._values = values
        is_first = np.diff(values["owner"].to_numpy(), prepend=-1) != 0
        self._firsts = np.flatnonzero(is_first)
        self._runs = is_first.cumsum() - 1  # for each value, which owner has it
        self._names, names = numbered(values["name"])
        self._hints, hints = numbered(values["hint"])
        self._fields = names.astype(np.int64) * len(self._hints) + hints

        self._is_record = np.ones(len(self._firsts), np.bool_)
        self._is_record[self._runs[_differs_from_last(values["time"]) & ~is_first]] = False
        named = np.sort(self._runs * len(self._names) + names)
        self._is_record[named[1:][named[1:] == named[:-1]] // len(self._names)] = False

    @property
    def owners(self) -> Positions:
        owners: Positions = self._values["owner"].to_numpy()[self._firsts]
        return owners

    def others(self) -> pa.RecordBatch:
        """The values of owners that have several times, or one name twice."""
        return self._values.filter(~self._is_record[self._runs])

    def records(self, types: Positions) -> Iterator[tuple[int, pa.Table, dict[Field, str]]]:
        """`types` has a number for each of `owners`. Gives each with its rows and fields."""
        values, runs = self._values, self._runs
        kept = np.flatnonzero(self._is_record[runs])
        for owner_type, own in _grouped(kept, types[runs[kept]]):
            is_first = np.diff(runs[own], prepend=-1) != 0
            firsts, row_numbers = own[is_first], is_first.cumsum() - 1
            columns = {name: values[name].take(firsts) for name in ("turn", "owner", "time")}
            fields = {}
            for number, among_own in _grouped(np.arange(len(own)), self._fields[own]):
                name, hint = divmod(number, len(self._hints))
                column = fields[Field(self._names[name], self._hints[hint])] = f"f{number}"
                taken = np.full(len(firsts), -1)
                taken[row_numbers[among_own]] = own[among_own]
                columns[column] = values["value"].take(pa.array(taken, mask=taken < 0))
            yield owner_type, pa.table(columns), fields


def numbered(texts: pa.Array) -> tuple[list[Any], Positions]:
    """The different texts, None among them, and which each one is."""
    encoded = texts.dictionary_encode(null_encoding="encode")
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def _differs_from_last(texts: pa.Array) -> NDArray[np.bool_]:
    filled = texts.fill_null("") if texts.null_count else texts
    return np.append(True, pc.not_equal(filled[1:], filled[:-1]))


def _grouped(items: Positions, keys: Positions) -> Iterator[tuple[int, Positions]]:
    """Each key with its items, which keep their order."""
    if not len(items):
        return
    # NumPy sorts numbers of 16 bits many times faster.
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        yield int(keys[positions[0]]), items[positions]
