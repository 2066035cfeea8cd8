"""Jobs that run side by side give what they would give one after the other."""

import threading
import time

import duckdb
import pytest

from r2eg.base import duck
from r2eg.base.errors import R2egError
from r2eg.base.lanes import FEW_ROWS, Backlog, side_by_side

ENDLESS = "SELECT sum(hash(range)) FROM range(1_000_000_000_000_000)"


@pytest.fixture
def db():
    with duck.connect() as db:
        yield db


@pytest.mark.parametrize("count", [0, 1, 2, 7])
def test_results_are_in_the_order_of_the_jobs(db, count):
    db.execute("SET VARIABLE mark = 'n'")
    jobs = [
        lambda own, number=number: duck.one_value(own, f"SELECT getvariable('mark') || {number}")
        for number in range(count)
    ]
    assert side_by_side(db, jobs) == [f"n{number}" for number in range(count)]


def test_the_earlier_job_is_the_one_that_refuses_even_if_it_is_slower(db):
    later_refused, started = threading.Event(), []

    def earlier(_):
        assert later_refused.wait(60)
        raise R2egError("earlier")

    def later(_):
        later_refused.set()
        raise R2egError("later")

    with pytest.raises(R2egError, match="earlier"):
        side_by_side(db, [earlier, later, started.append])
    assert started == []


@pytest.mark.parametrize("error", [R2egError("refused"), KeyboardInterrupt()])
def test_a_failure_does_not_wait_for_the_other_lane(db, error):
    def failing(_):
        raise error

    with pytest.raises(type(error)):
        side_by_side(db, [failing, lambda own: own.execute(ENDLESS).fetchall()])


def test_an_error_in_the_second_lane_is_raised(db):
    with pytest.raises(duckdb.CatalogException):
        side_by_side(db, [lambda _: None, lambda own: own.execute("FROM nowhere")])


def test_a_backlog_takes_small_jobs_at_once_and_large_ones_in_turn(db):
    released, done = threading.Event(), []

    def large():
        assert released.wait(60)
        time.sleep(0.1)
        done.append("first")

    with Backlog() as backlog:
        backlog.add(db.cursor(), large, rows=2 * FEW_ROWS)
        for _ in range(3):
            backlog.add(db.cursor(), lambda: None, rows=10)
        released.set()
        backlog.add(db.cursor(), lambda: done.append("second"), rows=2 * FEW_ROWS)
    assert done == ["first", "second"]


def test_a_backlog_raises_its_earliest_failure_and_stops_the_rest(db):
    later_refused, connections = threading.Event(), [db.cursor() for _ in range(3)]

    def earlier():
        assert later_refused.wait(60)
        raise R2egError("earlier")

    def later():
        later_refused.set()
        raise R2egError("later")

    def fill():
        jobs = (earlier, later, lambda: connections[2].execute(ENDLESS).fetchall())
        with Backlog() as backlog:
            for own, job in zip(connections, jobs, strict=True):
                backlog.add(own, job, rows=1)

    with pytest.raises(R2egError, match="earlier"):
        fill()
    for own in connections:
        with pytest.raises(duckdb.ConnectionException):
            own.execute("SELECT 1")
