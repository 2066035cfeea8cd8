"""From the config file to a Config, with every fault that can be found without a source."""

import copy
import hashlib
import json
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import msgspec

from r2eg.base.catalog import Scalar
from r2eg.base.files import read_json
from r2eg.config.faults import Fault, refuse, schema_faults
from r2eg.config.model import Config
from r2eg.config.parameters import parameter_values, unknown_parameters
from r2eg.config.shorthands import spell_out

_ONE_OR_MANY = {
    *("id_column", "key", "columns", "referenced_columns", "from"),
    *("belongs_to", "of", "order_by", "fallback"),
}
_NOT_FOR_BUILDS = ("$schema", "mapping")
_KEYS_BY_USERS = {"tables", "times", "fields", "when", "made_columns"}
# What stands in for a required name that is missing, by the key that holds such objects.
_REQUIRED = {
    "log": ("name",),
    "entity": ("label",),
    "create_from": ("start_column",),
    "history": ("table", "time_column"),
    "relations": ("name", "from", "path"),
    "controls": ("name", "entity", "where"),
    "foreign_keys": ("columns", "references"),
}


def config_schema() -> dict[str, Any]:
    schema: dict[str, Any] = json.loads(
        resources.files("r2eg.config").joinpath("eer.schema.json").read_bytes()
    )
    return schema


def load_config(path: Path) -> Config:
    """For callers that have no source to hold the config against."""
    config = read_config(path)
    refuse(config.origin, config.faults)
    return config


def read_config(path: Path, parameters: Mapping[str, Scalar] | None = None) -> Config:
    """Keeps its faults in `Config.faults`, to be shown with those that the source reveals."""
    return parse_config(read_json(path, "config"), str(path), parameters)


def parse_config(
    document: Any, origin: str = "The config", parameters: Mapping[str, Scalar] | None = None
) -> Config:
    schema = config_schema()
    faults = schema_faults(document, _without_references(schema, schema["$defs"]))
    if not isinstance(document, dict):
        refuse(origin, faults)
    public = {key: value for key, value in document.items() if key != "connection"}
    usable = _without_faulty_values(document, faults)
    fields = _normalised({key: usable[key] for key in usable if key not in _NOT_FOR_BUILDS}, "")
    fields.setdefault("log", {"name": ""})
    server = fields.pop("connection", {}).get("neo4j", {})
    if values := parameter_values(fields.get("parameters", {}), parameters or {}, faults):
        faults += unknown_parameters(fields, (), values)
        fields["parameters"] = public["parameters"] = values
    shaping = {key: value for key, value in fields.items() if key != "controls"}
    digest = hashlib.sha256(json.dumps(shaping, sort_keys=True).encode()).hexdigest()
    spell_out(fields, faults)
    fields |= {
        "connection": {"uri": server.get("jdbc"), **server},
        "origin": origin,
        "digest": digest,
        "text": json.dumps(public, indent=2, ensure_ascii=False) + "\n",
        "faults": msgspec.to_builtins(faults),
    }
    return msgspec.convert(fields, Config, strict=False)


def _without_references(part: Any, definitions: dict[str, Any]) -> Any:
    """Looking them up is over half of the time that a large config takes to check."""
    if not isinstance(part, dict):
        return part
    own = {key: _without_references(inner, definitions) for key, inner in part.items()}
    if own.keys() <= {"$ref", "description"} and "$ref" in own:
        return _without_references(definitions[own["$ref"].rpartition("/")[2]], definitions)
    return own


def _without_faulty_values(document: dict[str, Any], faults: list[Fault]) -> dict[str, Any]:
    """Drop what the schema refused, so that the rest can still be checked."""
    document = copy.deepcopy(document)
    for fault in sorted(faults, key=lambda fault: -len(fault.location)):
        holder: Any = document
        for step in fault.location[:-1]:
            holder = holder[step]
        if isinstance(holder, dict):
            holder.pop(fault.location[-1], None)
        else:  # later faults name their location by position, so an item stays
            holder[fault.location[-1]] = {} if fault.location[-2] in _REQUIRED else ""
    return document


def _normalised(value: Any, held_by: str) -> Any:
    """One spelling for each setting, and the names of Config's fields."""
    if isinstance(value, list):
        if held_by == "classes":
            return [_listed(item) for item in value]
        return [_normalised(item, held_by) for item in value]
    if not isinstance(value, dict):
        return value
    if held_by == "when":
        return {column: _normalised_test(wanted) for column, wanted in value.items()}
    if held_by in ("parameters", "map", "types"):
        return value
    if held_by in _KEYS_BY_USERS:
        return {name: _normalised(inner, "") for name, inner in value.items()}
    return _normalised_fields(value, held_by)


def _normalised_fields(value: dict[str, Any], held_by: str) -> dict[str, Any]:
    fields = {}
    for key, inner in (dict.fromkeys(_REQUIRED.get(held_by, ()), "") | value).items():
        if held_by == "relations" and key == "from":
            fields["source"] = inner
        elif key in _ONE_OR_MANY:
            fields["sources" if key == "from" else key] = _listed(inner)
        elif key != "comment":
            fields[key] = _normalised(inner, key)
    return fields


def _normalised_test(wanted: Any) -> Any:
    return _normalised(wanted, "") if isinstance(wanted, dict) else _listed(wanted)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
