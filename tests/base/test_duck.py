"""Lists for IN, and that a failure in a stream of batches is DuckDB's own error."""

import duckdb
import pytest

from r2eg.base import duck


def test_a_file_that_is_damaged_further_on(tmp_path):
    file = tmp_path / "numbers.parquet"
    with duck.connect(threads=1) as db:
        db.execute(f"COPY (SELECT hash(range) FROM range(2_000_000)) TO '{file}'")
        with file.open("r+b") as stream:
            stream.seek(file.stat().st_size * 3 // 4)
            stream.write(b"\xff" * 2_000_000)
        batches = duck.arrow_batches(db, f"FROM '{file}'", 1000)
        assert len(next(batches)) == 1000
        with pytest.raises(duckdb.IOException):
            list(batches)


def test_memory_that_runs_out_further_on():
    late = "SELECT range, repeat('x', if(range < 500_000, 1, 100_000)) AS text FROM range(510_000)"
    with duck.connect(threads=1) as db:
        db.execute("SET memory_limit = '20MB'")
        batches = duck.arrow_batches(db, late, 1000)
        assert len(next(batches)) == 1000
        with pytest.raises(duckdb.OutOfMemoryException):
            list(batches)


@pytest.mark.parametrize("count", [0, 3, 12])
def test_a_list_chooses_the_rows_that_its_query_would(count, monkeypatch):
    monkeypatch.setattr(duck, "_LONGEST_LIST", 10)
    with duck.connect() as db:
        with duck.as_list(db, f"SELECT range * 2 FROM range({count})") as evens:
            found = db.execute(f"FROM range(100) WHERE range IN {evens} ORDER BY ALL").fetchall()
        assert found == [(2 * number,) for number in range(count)]
        assert db.execute("FROM duckdb_variables()").fetchall() == []
