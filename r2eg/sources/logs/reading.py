"""From a log file to the raw tables. A reader is imported only when it is needed."""

from pathlib import Path

from r2eg.duck import Connection
from r2eg.errors import R2egError
from r2eg.sources.logs import ocel_xml, xes, xml
from r2eg.sources.logs.detecting import LogFile
from r2eg.sources.logs.raw import RawLog, RawTables


def read_log(log: LogFile, db: Connection, scratch: Path) -> RawLog:
    """`scratch` is a folder in which a gzipped database can be unpacked."""
    tables = RawTables(db)
    if log.syntax == "sqlite":
        from r2eg.sources.logs.ocel_sqlite import read_ocel_sqlite

        raw = read_ocel_sqlite(log, db, scratch)
    elif log.syntax == "json":
        from r2eg.sources.logs.ocel_json import read_ocel_json

        raw = read_ocel_json(log, tables)
    else:
        root, *child = xml.first_tags(log)
        if root != "log":
            raise R2egError(
                f"{log.path} is not an event log: it starts with <{root}>, not <log>. "
                "Give an OCEL 2.0 or XES file."
            )
        is_ocel = child and child[0] in ocel_xml.SECTIONS
        raw = ocel_xml.read_ocel_xml(log, tables) if is_ocel else xes.read_xes(log, tables)
    tables.flush()
    return raw
