"""Items that are read in bulk give what expat gives element by element, faults included."""

import random

import pytest

from r2eg.sources.logs import xml
from r2eg.sources.logs.detecting import HEAD_BYTES
from r2eg.sources.logs.spans import NotPlain
from r2eg.sources.logs.xml_elements import Elements
from tests.support.raw_logs import outcome

TEXTS = ["", "a", "é😀", "a > b", "it's", "&lt;&amp;amp;&#65;&#x1F600;", "a\tb\r\nc\rd\n", "&#10;/"]
RARE = [
    "<!-- </event></object></trace> -->",
    "<![CDATA[</trace></event>]]>",
    "<?note </object> ?>",
    "<string key='k' value='say \"so\"'/>",
    "<string key=\"k\" value='v'/>",
    '<string key="outer" value="1"><int key="inner" value="2"/></string>',
    '<list key="l"><values><int key="i" value="1"/></values></list>',
]
FAULTS = [
    *('<string key="k"/>', "<a>", "</a>", "&nothing;", '<a b="', "<", "<other/>", "<event/>"),
    *('<int key="k" value="&#xD800;"/>', '<int key="k" value="&#99999999999;"/>'),
    '<int key="k" key="k" value="1"/>',
    *('<int key="k" value="\x01"/>', '<int key="k" value="1"></id>', "]]>", "</items><items>"),
]


class Writer:
    def __init__(self, seed):
        self.dice = random.Random(seed)

    def element(self, tag, content="", **attributes):
        dice = self.dice
        pairs = [(name.replace("_", "-"), v) for name, v in attributes.items() if v is not None]
        dice.shuffle(pairs)
        written = "".join(dice.choice([' {}="{}"', '\n {} = "{}"']).format(*p) for p in pairs)
        if dice.random() < 0.004:
            content += dice.choice(RARE)
        if content or dice.random() < 0.3:
            return f"<{tag}{written}>{content}</{tag}>" + dice.choice(["", "\r\n  "])
        return f"<{tag}{written}" + dice.choice(["/>", " />"])

    def some(self, write, most=3):
        return "".join(write() for _ in range(self.dice.randint(0, most)))

    def text(self, *others):
        return self.dice.choice([*TEXTS, *others])

    def ocel_item(self, tag):
        def value():
            kind = self.dice.choice([None, "float", "odd"])
            written = {"time": self.text(None), "type": kind, "value": self.text(*[None] * 9)}
            return self.element("attribute", self.text('"', 'a "b>'), name=self.text(), **written)

        def link():
            tag = self.dice.choice(["relationship"] * 9 + ["object"])
            return self.element(tag, object_id=self.text(), qualifier=self.text(None))

        inside = self.element("attributes", self.some(value))
        inside += self.element("objects", self.some(link))
        return self.element(tag, inside, id=self.text(), type=self.text(), time=self.text(None))

    def ocel(self):
        objects, events = ([self.ocel_item(t) for _ in range(30)] for t in ("object", "event"))
        return ["<objects>", *objects, "</objects><events>", *events, "</events>"]

    def xes(self):
        def value():
            key = self.dice.choice(["concept:name", "time:timestamp", self.text()])
            tag = self.dice.choice(["string", "int", "date", "id"])
            return self.element(tag, key=key, value=self.text())

        def event():
            return self.element("event", self.some(value))

        return [self.element("trace", self.some(event) + self.some(value)) for _ in range(40)]


@pytest.mark.parametrize("form", ["ocel", "xes"])
@pytest.mark.parametrize(("seed", "fault"), list(enumerate([""] * 8 + FAULTS)))
def test_both_ways_agree(tmp_path, monkeypatch, form, seed, fault):
    writer = Writer(seed)
    items = getattr(writer, form)()
    items.insert(-writer.dice.randint(2, 9), fault)
    path = tmp_path / "log.xml"
    path.write_bytes(f"\n<log>{items[0]}{' ' * HEAD_BYTES}{''.join(items[1:])}</log>".encode())
    monkeypatch.setattr(xml, "_CHUNK_BYTES", 1500)
    feed, untold = xml._Parser._feed, []

    def counting_feed(parser, text, *, tell_reader):
        untold.append(not tell_reader)
        feed(parser, text, tell_reader=tell_reader)

    def never_plain(text):
        raise NotPlain

    monkeypatch.setattr(xml._Parser, "_feed", counting_feed)
    in_bulk = outcome(path)
    assert any(untold)
    monkeypatch.setattr(xml, "Elements", never_plain)
    assert in_bulk == outcome(path)


def test_texts_and_attributes_are_unescaped_as_xml_says():
    elements = Elements(b'<a x="1&gt;\n>" y=""><b>"q" &amp;\r\n</b><b z="3"/></a> <a y="2"/>')
    outer = elements.outermost("a")
    assert elements.attribute(outer, "x").to_pylist() == ["1> >", None]
    assert elements.attribute(outer, "y").to_pylist() == ["", "2"]
    assert elements.text(elements.children(outer, "b")).to_pylist() == ['"q" &\n', ""]


def test_no_damage_makes_the_arrays_crash():
    dice, refused = random.Random(1), 0
    for _ in range(3000):
        text = bytearray(b'<a x="1" y="&amp;"><b z="2">t</b><c/></a>')
        for _ in range(dice.randint(1, 3)):
            at = dice.randrange(len(text))
            text[at : at + dice.randint(0, 3)] = dice.choices(b'<>"/ =', k=dice.randint(0, 2))
        try:
            elements = Elements(bytes(text) + b"</a>" * dice.randint(0, 1))
            everything = elements.children(elements.outermost("a"), "b", "c")
            elements.attribute(everything, "z").validate(full=True)
            elements.text(everything).validate(full=True)
        except NotPlain:
            refused += 1
    assert 0 < refused < 3000
