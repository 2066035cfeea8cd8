"""The nodes that a run wrote, or whose relationships it changed. A record keeps their ids."""

from pathlib import Path

from r2eg.base.duck import Connection
from r2eg.server.ledger import Footprint
from r2eg.syncing.difference import Difference
from r2eg.syncing.subgraph import kinds_from_logs
from r2eg.syncing.traces import parquet_sql, write_parquet

_FILES = "written*.parquet"


def write_written(
    db: Connection, difference: Difference, footprint: Footprint, folder: Path
) -> None:
    """A relationship counts for its start; one from a Log, which is a hub, for its end."""
    from_log = kinds_from_logs(footprint.relationships)
    write_parquet(
        db,
        f"FROM (SELECT _id FROM {difference.nodes} WHERE n NOTNULL UNION SELECT "
        f"if(kind IN {[0, *from_log]}, target_id, source_id) FROM {difference.relationships}) "
        "WHERE _id NOTNULL",
        folder / _FILES.replace("*", str(len(list(folder.glob(_FILES))))),
    )


def written_in(folder: Path) -> str | None:
    """A FROM clause with their `_id`. None if the run kept no list, as after `import`."""
    return parquet_sql(folder, _FILES) if any(folder.glob(_FILES)) else None
