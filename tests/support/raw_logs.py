"""What a reader of log files made, whichever tables it put the values in."""

from dataclasses import replace


def raw_rows(db, raw):
    found = {"log": replace(raw, records={})}
    for kind, by_type in raw.records.items():
        for table in (f"raw_{kind}", f"raw_{kind}_link"):
            found[table] = db.execute(f"FROM {table} ORDER BY turn").fetchall()
        selects = [f"FROM raw_{kind}_value", *(own.values_sql() for own in by_type.values())]
        found[f"{kind} values"] = db.execute(
            f"SELECT * EXCLUDE (turn) FROM ({' UNION ALL '.join(selects)}) "
            "ORDER BY owner, turn, name"
        ).fetchall()
        found[f"{kind} fields"] = {name: set(own.columns) for name, own in by_type.items()}
    return found
