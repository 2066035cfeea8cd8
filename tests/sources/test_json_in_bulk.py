"""Items that are read in bulk give what decoding them one by one gives, faults included."""

import random

import msgspec
import pytest

from r2eg.sources.logs import json_runs, ocel_json
from r2eg.sources.logs.detecting import HEAD_BYTES
from r2eg.sources.logs.json_marks import find_marks
from r2eg.sources.logs.spans import NotPlain
from tests.support.raw_logs import outcome

TEXTS = ['""', '"a"', '" é😀 "', '"{[:,]}"', r'"say \"so\""', r'"\\"', r'"\u00e9\n\ud83d\ude00"']
NAMES = [*TEXTS, "7", "-12"]
VALUES = [
    *(*NAMES, '"null"', '"1.50"', "null", "true", "false", "0", "1.50", "-0.0", "1e5", "2.5E-3"),
    *("0.000001", "0.0000001", "0.0000000", "12345678901234567890123", "0.12345678901234567890"),
]
ODD_ITEMS = [
    *("{}", "1", "null", '"a"', "[]", '{"id": "a"}', '{"id": null, "type": "t"}'),
    *(
        f'{{"id": "a", "type": "t", {rest}}}'
        for rest in (
            *('"other": 1', '"id": "b"', r'"\u0074ime": "x"', '"time": 1.5', '"time": ["x"]'),
            *('"attributes": {}', '"attributes": "x"', '"attributes": [1]', '"attributes": [[]]'),
            *('"attributes": [{}]', '"attributes": [{"name": 1}]', '"time": true', '"time": "x",'),
            *('"attributes": [{"name": "a"}, null]', '"relationships": [{"qualifier": "q"}]'),
            *('"time": {"name": "a"}', '"time": [{"name": "a"}]', '"time": "x" "y"', '"time": 01'),
            *(
                f'"attributes": [{{"name": "a", "value": {value}}}]'
                for value in ("[]", "{}", '[1, {"b": 2}]', "NaN", "-0", r'"\ud800"', '"\t"', "1.")
            ),
        )
    ),
]


class Writer:
    def __init__(self, seed):
        self.dice = random.Random(seed)

    def joined(self, brackets, parts):
        blank = self.dice.choice(["", "", " ", "\r\n\t   "])
        return brackets[0] + blank + f"{blank},{blank}".join(parts) + blank + brackets[1]

    def object(self, **choices):
        """A member whose choice is None is left out."""
        members = [(key, self.dice.choice(texts)) for key, texts in choices.items()]
        self.dice.shuffle(members)
        colon = self.dice.choice([":", ": ", " : "])
        return self.joined("{}", [f'"{key}"{colon}{text}' for key, text in members if text])

    def some(self, **choices):
        items = [self.object(**choices) for _ in range(self.dice.randint(0, 3))]
        return [self.joined("[]", items)] * 4 + ["null", None]

    def item(self, **more):
        optional = [*NAMES, "null", None]
        return self.object(
            id=NAMES,
            type=NAMES,
            attributes=self.some(name=TEXTS, value=[*VALUES, None], time=optional),
            relationships=self.some(objectId=NAMES, qualifier=optional),
            **more,
        )


def never_plain(run):
    raise NotPlain


@pytest.mark.parametrize(("seed", "odd"), list(enumerate([None] * 4 + ODD_ITEMS)))
def test_both_ways_agree(tmp_path, monkeypatch, seed, odd):
    writer = Writer(seed)
    objects = [writer.item() for _ in range(20)]
    events = [writer.item(time=[*NAMES, None]) for _ in range(20)]
    if odd:
        events.insert(writer.dice.randint(0, 20), odd)
    path = tmp_path / "log.json"
    sections = {"objects": [writer.joined("[]", objects)], "events": [writer.joined("[]", events)]}
    path.write_text(f'{{"eventTypes": [],{" " * HEAD_BYTES}{writer.object(**sections)[1:]}')
    monkeypatch.setattr(json_runs, "_CHUNK_BYTES", 1500)
    in_bulk, taken = ocel_json._columns_in_bulk, []

    def counting(run):
        taken.append(None)
        taken[-1] = in_bulk(run)
        return taken[-1]

    monkeypatch.setattr(ocel_json, "_columns_in_bulk", counting)
    found = outcome(path)
    assert odd or (taken and all(taken))
    monkeypatch.setattr(ocel_json, "_columns_in_bulk", never_plain)
    assert found == outcome(path)


def test_the_arrays_take_nothing_that_decoding_refuses():
    dice, taken = random.Random(1), 0
    whole = (
        b'{"id": 1, "type": "t", "attributes": [{"name": "a", "value": 1.5}, {"name": "b"}], '
        b'"relationships": [{"objectId": "o"}]}, {"id": "x", "type": "t", "attributes": []}'
    )
    for _ in range(5000):
        text = bytearray(whole)
        at = dice.randrange(len(text))
        text[at : at + dice.choice([0, 1, 2, 5, 13])] = dice.choices(
            b'{}[]",: 1', k=dice.randint(0, 2)
        )
        run = json_runs.Run("objects", b"[%s]" % text, find_marks(bytes(text), 2))
        try:
            msgspec.json.decode(run.text)
            columns = ocel_json._columns_in_bulk(run)
        except (NotPlain, msgspec.DecodeError):
            continue
        items = msgspec.json.decode(run.text, type=list[ocel_json._Object])
        assert columns.items[0].to_pylist() == [str(item.id) for item in items]
        assert columns.values[1].to_pylist() == [v.name for i in items for v in i.attributes or ()]
        taken += 1
    assert taken
