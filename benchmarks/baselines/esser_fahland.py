"""The `ekg` model by the method of Esser and Fahland (sections 5.2 to 5.6, 7.1 and 7.2).

The queries are written anew for Neo4j 5. They start from one flat event table, which
`flatten_bpi17` makes. The import is batched, every look-up has an index, and each later query is
one transaction for one entity type. `r2eg build -c CONFIG --model ekg` makes a graph with the
same nodes and relationships.
"""

import argparse
import csv
import itertools
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from neo4j import Session
from neo4j.exceptions import ClientError

from benchmarks.baselines.bolt import AWAIT_INDEXES, Step, run_steps, session_for_new_graph

CONFIG = Path(__file__).with_name("bpi17_ekg.json")
# Each is also the flat table's column that identifies an entity of that type.
ENTITY_TYPES = ("applications", "offers", "workflows", "resources")
_BATCH_ROWS = 10_000

_FLAT_EVENTS = """
    SELECT row_number() OVER (ORDER BY startTime, origin, ID) AS position, 'BPI17' AS LogID,
        Activity, replace(startTime, ' ', 'T') || 'Z' AS timestamp,
        replace(completeTime, ' ', 'T') || 'Z' AS "End",
        coalesce(application, offers.ApplicationID) AS applications, OfferID AS offers,
        workflow AS workflows, resource AS resources
    FROM (
        SELECT 1 AS origin, ID, Activity, startTime, completeTime, OfferID, resource,
            ApplicationID AS application, NULL AS workflow FROM application_events
        UNION ALL SELECT 2, ID, Activity, startTime, completeTime, OfferID, resource, NULL, NULL
            FROM offer_events
        UNION ALL SELECT 3, ID, Activity, startTime, completeTime, OfferID, resource, NULL,
            WorkflowID FROM workflow_events
    ) LEFT JOIN offers USING (OfferID)
    ORDER BY position
"""

_CREATE_EVENT = """
    CREATE (event:Event)
    SET event = row {.*, position: toInteger(row.position), timestamp: datetime(row.timestamp),
        End: datetime(row.End)}
"""


def flatten_bpi17(database: Path, table: Path) -> None:
    """Write the synthetic BPI 17 as one CSV file with a row for each event, in order of time."""
    with (
        closing(sqlite3.connect(f"{database.resolve().as_uri()}?mode=ro", uri=True)) as db,
        table.open("w", newline="", encoding="utf-8") as file,
    ):
        cursor = db.execute(_FLAT_EVENTS)
        writer = csv.writer(file)
        writer.writerow(column[0] for column in cursor.description)
        writer.writerows(cursor)


def derive(table: Path) -> None:
    with session_for_new_graph() as session:
        try:
            load_csv(session, table)
        except ClientError as error:
            if error.code != "Neo.ClientError.Statement.ExternalResourceFailed":
                raise
            print("The server cannot read the file, so its rows are sent by UNWIND.")
            load_by_unwind(session, table)
        run_steps(session, steps())


def load_csv(session: Session, table: Path) -> None:
    session.run(
        "LOAD CSV WITH HEADERS FROM $url AS row "
        f"CALL (row) {{ {_CREATE_EVENT} }} IN TRANSACTIONS OF {_BATCH_ROWS} ROWS",
        url=table.resolve().as_uri(),
    ).consume()


def load_by_unwind(session: Session, table: Path) -> None:
    with table.open(newline="", encoding="utf-8") as file:
        rows = ({key: value for key, value in row.items() if value} for row in csv.DictReader(file))
        while batch := list(itertools.islice(rows, _BATCH_ROWS)):
            session.run(f"UNWIND $rows AS row {_CREATE_EVENT}", rows=batch).consume()


def steps() -> Iterator[Step]:
    for label, key in (("Log", "ID"), ("Entity", "uID"), ("Class", "ID")):
        yield Step(
            f"index on {label}",
            f"CREATE CONSTRAINT IF NOT EXISTS FOR (n:{label}) REQUIRE n.{key} IS UNIQUE",
        )
    yield Step("await indexes", AWAIT_INDEXES)
    yield Step("Log", "MATCH (e:Event) WITH DISTINCT e.LogID AS id CREATE (:Log {ID: id})")
    yield Step("HAS", "MATCH (e:Event) MATCH (log:Log {ID: e.LogID}) CREATE (log)-[:HAS]->(e)")
    for kind in ENTITY_TYPES:
        yield from _entity_steps(kind)
    # A workflow has the id of its application.
    yield _relate_to_applications("offers", by="applications")
    yield _relate_to_applications("workflows", by="workflows")
    yield Step(
        "Class",
        "MATCH (e:Event) WITH DISTINCT e.Activity AS id CREATE (:Class {Type: 'Activity', ID: id})",
    )
    yield Step(
        "OBSERVED", "MATCH (e:Event) MATCH (c:Class {ID: e.Activity}) CREATE (e)-[:OBSERVED]->(c)"
    )
    yield Step(
        "DF_C",
        """
        MATCH (a:Class)<-[:OBSERVED]-()-[df:DF]->()-[:OBSERVED]->(b:Class)
        WITH a, b, df.EntityType AS kind, count(*) AS times
        CREATE (a)-[:DF_C {EntityType: kind, count: times}]->(b)
        """,
    )


def _entity_steps(kind: str) -> Iterator[Step]:
    yield Step(
        f"entities of {kind}",
        f"""
        MATCH (e:Event) WHERE e.{kind} IS NOT NULL
        WITH DISTINCT e.{kind} AS id
        CREATE (:Entity {{EntityType: '{kind}', ID: id, uID: '{kind}' + id}})
        """,
    )
    yield Step(
        f"CORR of {kind}",
        f"""
        MATCH (e:Event) WHERE e.{kind} IS NOT NULL
        MATCH (n:Entity {{uID: '{kind}' + e.{kind}}}) USING INDEX SEEK n:Entity(uID)
        CREATE (e)-[:CORR]->(n)
        """,
    )
    # An event has at most one entity of a type, so the paper's MERGE can be the cheaper CREATE.
    yield Step(
        f"DF of {kind}",
        f"""
        MATCH (n:Entity {{EntityType: '{kind}'}})
        CALL (n) {{
            MATCH (n)<-[:CORR]-(e)
            WITH e ORDER BY e.timestamp, e.position
            WITH collect(e) AS trace
            UNWIND range(1, size(trace) - 1) AS i
            WITH trace[i - 1] AS earlier, trace[i] AS later
            CREATE (earlier)-[:DF {{EntityType: '{kind}'}}]->(later)
        }}
        """,
    )


def _relate_to_applications(kind: str, by: str) -> Step:
    return Step(
        f"REL of {kind}",
        f"""
        MATCH (n:Entity {{EntityType: '{kind}'}})<-[:CORR]-(e)
        WITH DISTINCT n, e.{by} AS id
        MATCH (application:Entity {{uID: 'applications' + id}})
        USING INDEX SEEK application:Entity(uID)
        CREATE (n)-[:REL {{Type: '{kind}-applications'}}]->(application)
        """,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the CSV file that flatten_bpi17 wrote")
    derive(parser.parse_args().table)
