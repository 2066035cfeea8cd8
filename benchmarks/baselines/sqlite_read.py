"""Read every row of every table with `sqlite3`, and keep none: the unit of the speed targets."""

import argparse
import sqlite3
from contextlib import closing
from pathlib import Path

_BATCH_ROWS = 1_000
_TABLES = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"


def read_all(path: Path) -> int:
    """Returns the number of rows."""
    rows = 0
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as db:
        for (table,) in db.execute(_TABLES).fetchall():
            # Not r2eg's quoting: nothing of r2eg may count towards this time.
            cursor = db.execute('SELECT * FROM "{}"'.format(table.replace('"', '""')))
            while batch := cursor.fetchmany(_BATCH_ROWS):
                rows += len(batch)
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database", type=Path)
    print(f"{read_all(parser.parse_args().database)} rows")
