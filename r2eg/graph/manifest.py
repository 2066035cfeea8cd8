"""manifest.json: what a build folder holds."""

from dataclasses import dataclass, field
from typing import Literal

from r2eg.catalog import Catalog
from r2eg.graph.core import Core
from r2eg.graph.outline import Outline
from r2eg.graph.tables import Graph

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Rename:
    kind: Literal["table", "column"]
    table: str
    name: str
    renamed: str
    on: str = "Source"  # for a column: the kind of node that carries it, or the direct graph


@dataclass(frozen=True, kw_only=True)
class Manifest:
    tool: str = "r2eg"
    format_version: int = FORMAT_VERSION
    tool_version: str
    build_id: str  # new for each run
    built_at: str  # ISO, in UTC
    source: str
    config_digest: str | None
    model: Literal["direct", "levent", "ekg"]
    log: str | None
    rows_read: int
    nodes: dict[str, int]
    relationships: dict[str, int]
    renames: list[Rename] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    graph: Graph
    catalog: Catalog | None = None  # absent for a log file
    outline: Outline | None = None  # absent for `map`
    core: Core | None = None
