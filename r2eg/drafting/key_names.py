"""Which tables a column's name points to, and how surely."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.inclusion import Target
from r2eg.drafting.names import Phrase
from r2eg.drafting.profile import ColumnProfile, Profile, TableProfile

SURE, LIKELY, POSSIBLE = 0.95, 0.8, 0.65
_MOST_HINTS = 30
_SHORTEST_ABBREVIATION = 3


@dataclass(frozen=True)
class Hint:
    target: Target
    score: float
    why: str


def target_of(table: TableProfile) -> Target:
    """The key, less any part that never varies, such as the number of the only company."""
    varying = tuple(name for name in table.key if table.columns[name].distinct != 1)
    is_all_known = table.rows > 1 and table.sampled == table.rows
    return Target(table.name, varying if varying and is_all_known else table.key)


class NameIndex:
    def __init__(self, profile: Profile) -> None:
        self.tables = profile.tables
        self.targets = {t.name: target_of(t) for t in profile.tables.values() if t.key}
        self.whole: dict[str, list[str]] = defaultdict(list)
        self.endings: dict[str, list[str]] = defaultdict(list)
        self.beginnings: dict[str, list[str]] = defaultdict(list)
        self.by_key: dict[str, list[Target]] = defaultdict(list)
        self.actors = [name for name in self.targets if self.tables[name].is_named_like_actors]
        for name, target in self.targets.items():
            self._add(self.tables[name], target)
        self.habits: dict[Phrase, Counter[Target]] = defaultdict(Counter)
        for key in profile.keys:
            words = self.tables[key.child].columns[key.columns[0]].words
            if len(key.columns) == 1 and names.core(words) and key.child != key.parent:
                self.habits[words][Target(key.parent, key.referenced)] += 1

    def _add(self, table: TableProfile, target: Target) -> None:
        noun = "".join(table.noun_words)
        for text in {noun, "".join(table.words), "".join(names.words(table.name))}:
            self.whole[text].append(table.name)
        for start in range(1, len(table.noun_words)):
            self.endings["".join(table.noun_words[start:])].append(table.name)
        for stop in range(_SHORTEST_ABBREVIATION, len(noun)):
            self.beginnings[noun[:stop]].append(table.name)
        others = [k for k in table.origin.unique_keys if len(k) == 1 and k[0] in table.columns]
        for columns in dict.fromkeys([target.columns, *others]):
            words = table.columns[columns[-1]].words
            is_named = names.core(words) and not v.LABEL.among(words[-1:])
            if is_named and (columns == target.columns or _is_about(words, table)):
                self.by_key["".join(words)].append(Target(table.name, columns))

    def tables_called(self, text: str) -> list[Hint]:
        """For the value of a type column: `sales.order`, `Sales Order`, `App\\Models\\Order`."""
        words = names.words(text)
        found = [(t, 1.0) for t in self.whole.get("".join(words), ())]
        for start in range(1, len(words)):
            found += [(t, 0.9 - start / 100) for t in self.whole.get("".join(words[start:]), ())]
        for index in (self.endings, self.beginnings):
            found += [(table, POSSIBLE) for table in index.get("".join(words), ())]
        return [Hint(self.targets[table], score, "") for table, score in found[:_MOST_HINTS]]

    def hints(self, child: TableProfile, column: ColumnProfile) -> list[Hint]:
        best: dict[Target, Hint] = {}
        for target, score, why in self._hints(child, column):
            parent = self.tables[target.table]
            if parent is child and column.name in target.columns:
                continue
            # `sale_order_line.order_id` is more likely a sale order than a purchase order.
            shared = _shared_start(child.words, parent.words) if parent is not child else 0
            score += 0.02 * min(shared, 2) + 0.01 * (_schema(child) == _schema(parent))
            if target not in best or score > best[target].score:
                best[target] = Hint(target, score, why)
        usable = [
            hint for hint in best.values() if aligned(child, column, hint.target, self.tables)
        ]
        return sorted(usable, key=lambda hint: -hint.score)[:_MOST_HINTS]

    def _hints(
        self, child: TableProfile, column: ColumnProfile
    ) -> Iterator[tuple[Target, float, str]]:
        words, core = column.words, names.core(column.words)
        marked = len(core) < len(words) and v.KEY.among(words)
        for target in self.habits.get(words, ()):
            yield target, LIKELY + 0.1, "declared keys of this name lead there"
        for start, stop, text in names.runs(words):
            whole = (start, stop) == (0, len(words))
            if whole or v.KEY.among(words[start:stop]) or not v.MEASURE.among(words):
                for target in self.by_key.get(text, ()):
                    parent = self.tables[target.table]
                    is_home = _is_about(parent.columns[target.columns[-1]].words, parent)
                    score = (SURE if whole else LIKELY) + (0.1 if is_home else -0.06)
                    yield target, score, "named like its key"
        if v.MEASURE.among(words) and not marked:
            return
        for table, score, why in self._tables(child, core, marked):
            yield self.targets[table], score, why
        if v.ACTING.among(words) or v.ACTOR.among(words):
            for table in self.actors:
                is_user = "user" in self.tables[table].noun_words
                yield self.targets[table], POSSIBLE + 0.03 * is_user, "names who acted"

    def _tables(
        self, child: TableProfile, core: Phrase, marked: bool
    ) -> Iterator[tuple[str, float, str]]:
        for start, stop, text in names.runs(core):
            whole, ends = (start, stop) == (0, len(core)), stop == len(core)
            longer = 0.01 * (stop - start)
            if whole:
                score = 1.0 if marked else LIKELY + 0.05
            elif marked:
                score = (LIKELY + 0.03 if ends else LIKELY - 0.08) + longer
            else:
                score = POSSIBLE - (0.05 if ends else 0.15)
            yield from ((table, score, "named like it") for table in self.whole.get(text, ()))
            if ends and (marked or whole):
                score = POSSIBLE + (0.1 if whole and marked else -0.05) + longer
                for table in self.endings.get(text, ()):
                    yield table, score, "named like the end of its name"
            if (whole and marked) or len(text) > _SHORTEST_ABBREVIATION:
                for table in self.beginnings.get(text, ())[:_MOST_HINTS]:
                    one_word = len(self.tables[table].noun_words) == 1
                    if (whole and marked) or one_word:
                        score = 0.55 + 0.1 * one_word if whole and marked else 0.45
                        yield table, score, "named like the start of its name"
        if v.SELF.among(core) and child.name in self.targets:
            is_about_others = core[-1] not in v.SELF and core[-1] not in ("to", child.head)
            yield child.name, POSSIBLE + (0 if is_about_others else 0.07), "names a row above"
        if core and all(word in v.OWNER for word in core):
            for table in self.whole.get("".join(v.LINE.removed_from(child.noun_words)), ()):
                if table != child.name:
                    yield table, LIKELY + 0.05, "names the header of these lines"


def aligned(
    child: TableProfile, column: ColumnProfile, target: Target, tables: dict[str, TableProfile]
) -> tuple[str, ...] | None:
    """The child's columns for a key: this one for its last part, and namesakes for the rest."""
    if len(target.columns) == 1:
        return (column.name,)
    parent = tables[target.table]
    found = []
    for name in target.columns[:-1]:
        wanted = parent.columns[name].words
        same = [c.name for c in child.columns.values() if c.words == wanted and c is not column]
        if not same:
            return None
        found.append(same[0])
    return (*found, column.name)


def _is_about(words: Phrase, table: TableProfile) -> bool:
    about, noun = "".join(names.core(words)), "".join(table.noun_words)
    abbreviates = len(table.noun_words) == 1 and noun.startswith(about)
    return about in (noun, "".join(table.words), table.head) or abbreviates


def _shared_start(first: Phrase, second: Phrase) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((place for place, (a, b) in pairs if a != b), min(len(first), len(second)))


def _schema(table: TableProfile) -> str:
    return table.name.rpartition(".")[0]
