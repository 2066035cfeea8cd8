"""The EER diagram: the entity types, and what ties them together."""

import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pygraphviz

from r2eg import pictures
from r2eg.analysis.queries.in_sql import type_place_sql
from r2eg.analysis.report.behaviour import shortened
from r2eg.analysis.report.kinds import Kind
from r2eg.errors import counted
from r2eg.graph.folder import Build
from r2eg.quoting.dot import label

_MOST_BOXES = 120
_MOST_LINES = 250
_FEW_LINES = 45  # beyond these, numbers and dashed lines hide more than they tell
_FONT = "Helvetica,Arial,sans-serif"
_INK, _LINE = "#1e293b", "#94a3b8"


@dataclass(frozen=True)
class Diagram:
    svg: str
    simplified: bool


def diagram_of(build: Build, kinds: list[Kind]) -> Diagram:
    graph, simplified = eer_graph(build, kinds)
    with tempfile.TemporaryDirectory(prefix="r2eg-") as scratch:
        pictures.save(graph, Path(scratch, "eer.svg"))
        document = Path(scratch, "eer.svg").read_text(encoding="utf-8")
    return Diagram(document[document.index("<svg") :], simplified)


def eer_graph(build: Build, kinds: list[Kind]) -> tuple[pygraphviz.AGraph, bool]:
    """Also says whether something was left out to keep it readable."""
    outline = build.outline
    graph = pygraphviz.AGraph(directed=True, strict=False, rankdir="LR", bgcolor="transparent")
    graph.graph_attr.update(nodesep=0.22, ranksep=0.55, pad=0.15)
    graph.node_attr.update(shape="box", fontname=_FONT, fontsize=11, margin="0.2,0.08")
    graph.edge_attr.update(fontname=_FONT, fontsize=9, color=_LINE, arrowsize=0.6)

    events: Counter[str] = Counter()
    for definition in outline.definitions:
        events[definition.table] += definition.count
    boxes = {kind.name: kind for kind in kinds if not kind.outline.bridging_df_kept}
    tables = [d.table for d in outline.definitions if d.related]
    names = list(dict.fromkeys([*boxes, *tables]))
    numbers = {name: number for number, name in enumerate(names[:_MOST_BOXES])}
    for name, number in numbers.items():
        kind = boxes.get(name)
        sizes = [counted(kind.outline.count, "entity", "entities")] if kind else []
        sizes += [counted(events[name], "event")] if events[name] or not kind else []
        colour = kind.colour if kind else _LINE
        graph.add_node(
            number,
            label=label(f"{shortened(name, 60)}\n{', '.join(sizes)}"),
            style="rounded,filled" if kind else "filled,dashed",
            peripheries=2 if kind and kind.outline.members else 1,
            color=colour,
            fillcolor=f"{colour}14",
            fontcolor=_INK,
            penwidth=1.4,
        )

    relations = _relations(build)
    members = [(kind.name, member) for kind in boxes.values() for member in kind.outline.members]
    reached = [
        pair
        for pair in dict.fromkeys((d.table, to) for d in outline.definitions for to in d.related)
        if pair not in relations and pair[::-1] not in relations and pair[0] != pair[1]
    ]
    crowded = len(relations) + len(reached) > _FEW_LINES
    lines: list[tuple[tuple[str, str], dict[str, str]]] = [
        *((pair, {} if crowded else {"label": f" {n:,} "}) for pair, n in relations.items()),
        *((pair, {"style": "dotted", "arrowhead": "odiamond"}) for pair in members),
        *((pair, {"style": "dashed"}) for pair in reached if not crowded or pair[0] not in boxes),
    ]
    for (source, target), style in lines[:_MOST_LINES]:
        if source in numbers and target in numbers:
            graph.add_edge(numbers[source], numbers[target], fontcolor="#64748b", **style)
    return graph, crowded or len(names) > _MOST_BOXES


def _relations(build: Build) -> dict[tuple[str, str], int]:
    outline = build.outline
    rows = build.db.execute(
        f"SELECT {type_place_sql(outline, 'source')} AS a, {type_place_sql(outline, 'target')} "
        "AS b, count(*) AS count FROM core.relation GROUP BY a, b ORDER BY count DESC, a, b"
    ).fetchall()
    types = outline.entity_types
    return {(types[a].name, types[b].name): count for a, b, count in rows}
