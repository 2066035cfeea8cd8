"""`COPY` every table of a PostgreSQL database to the client as text, and keep none of it."""

import argparse
import re

import psycopg

_TABLES = r"""
    SELECT c.oid::regclass::text FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind = 'r' AND n.nspname <> 'information_schema' AND n.nspname NOT LIKE 'pg\_%'
"""


def copy_all(url: str) -> int:
    """Returns the number of rows."""
    rows = 0
    with psycopg.connect(re.sub(r"^postgresql\+\w+", "postgresql", url)) as db:
        db.read_only = True
        db.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        for (table,) in db.execute(_TABLES).fetchall():
            with db.cursor() as cursor:
                with cursor.copy(f"COPY {table} TO STDOUT") as copy:
                    for _ in copy:
                        pass
                rows += cursor.rowcount
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url")
    print(f"{copy_all(parser.parse_args().url)} rows")
