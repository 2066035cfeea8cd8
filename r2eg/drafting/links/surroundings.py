"""A row together with what its known parents say: a line has its header's time and customer."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from r2eg.drafting.links.matching import Matcher
from r2eg.drafting.profiling.profile import Key
from r2eg.review.cells import Cells, Rows, Seconds

DatedParent = tuple[Key, ...]  # the keys to a row that has a time

_MOST_PARENTS = 2
_MOST_COLUMNS = 16  # of each


class Surroundings:
    """As the keys stood at the start of one round."""

    def __init__(self, matcher: Matcher, keys: Sequence[Key]) -> None:
        self.matcher, profile = matcher, matcher.profile
        self._homes: dict[tuple[str, str], tuple[str, str]] = {}
        self._telling: dict[str, list[Key]] = {}
        self.dated_parents = cache(self._find_dated_parents)
        for key in sorted(keys, key=lambda key: -profile.key_column(key).distinct):
            if key.has_matches and key.child != key.parent and not key.when:
                column = profile.key_column(key)
                self._add_home(key, column.name)
                if column.distinct > 3 and column.filled * 2 > profile.tables[key.child].sampled:
                    self._telling.setdefault(key.child, []).append(key)

    def _find_dated_parents(
        self, table: str, besides: tuple[str, ...] = ()
    ) -> tuple[DatedParent, ...]:
        tables, found = self.matcher.profile.tables, list[DatedParent]()
        for key in self._telling.get(table, ()):
            if not {*key.columns} & {*besides}:
                onward = [(key, above) for above in self._telling.get(key.parent, ())]
                found += [keys for keys in [(key,), *onward] if tables[keys[-1].parent].first_time][
                    :1
                ]
        return tuple(sorted(found, key=len)[:_MOST_PARENTS])

    def home(self, table: str, column: str) -> tuple[str, str]:
        """Where a column's values come from, however many keys away."""
        seen = [(table, column)]
        while (above := self._homes.get(seen[-1])) and above not in seen:
            seen.append(above)
        return seen[-1]

    def cells(self, table: str, rows: Rows, dated_parents: Sequence[DatedParent]) -> Cells:
        cells = self.matcher.arrays[table].cells(rows)
        for keys in dated_parents:
            theirs = self.matcher.arrays[keys[-1].parent].cells(self.matcher.follow(rows, keys))
            names = tuple(f"{keys[-1].parent}.{name}" for name in theirs.names[:_MOST_COLUMNS])
            cells = cells.beside(Cells(names, theirs.codes[:, :_MOST_COLUMNS]))
        return cells

    def first_times(self, table: str, rows: Rows, dated_parents: Sequence[DatedParent]) -> Seconds:
        first_times = self.matcher.arrays[table].first_times
        if first_times is None and dated_parents:
            rows = self.matcher.follow(rows, dated_parents[0])
            first_times = self.matcher.arrays[dated_parents[0][-1].parent].first_times
        if first_times is None:
            return np.full(len(rows), np.nan)
        return np.where(rows >= 0, first_times[rows], np.nan)

    def _add_home(self, key: Key, column: str) -> None:
        home, arrays = (
            (key.parent, key.referenced[key.columns.index(column)]),
            self.matcher.arrays[key.child],
        )
        self._homes.setdefault((key.child, column), home)
        # Twin tables have the same ids, so a link to either leads to the same case.
        own = arrays.table.key
        if len(own) == 1 and np.array_equal(arrays.codes(own[0]), arrays.codes(column)):
            self._homes.setdefault((key.child, own[0]), home)
