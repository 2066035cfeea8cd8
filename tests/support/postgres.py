"""A real PostgreSQL for tests and benchmarks: `with PostgresServer() as server`."""

import signal
from pathlib import Path

import psycopg
import pytest

from tests.support.databases import DatabaseServer, NotInstalled, find_program


class PostgresServer(DatabaseServer):
    scheme = "postgresql"
    user = "postgres"
    stop_signal = signal.SIGQUIT

    def __init__(self):
        versions = Path("/usr/lib/postgresql").glob("*/bin")
        newest_first = sorted(versions, key=lambda path: -float(path.parent.name))
        self._programs = find_program(["initdb"], newest_first, "postgresql").resolve().parent

    def _start(self):
        secret = self.folder / "password"
        secret.write_text(self.password)
        secret.chmod(0o644)
        data = self.folder / "data"
        options = (
            f"--username={self.user} --auth=scram-sha-256 --encoding=UTF8 --locale=C --no-sync"
        )
        initdb = [self._programs / "initdb", data, f"--pwfile={secret}", *options.split()]
        self._run(initdb, **self._owner)
        settings = {
            "listen_addresses": "127.0.0.1",
            "port": self.port,
            "unix_socket_directories": "",
            "fsync": "off",
            "full_page_writes": "off",
            "synchronous_commit": "off",
        }
        command = [self._programs / "postgres", "-D", data]
        command += [f"--{name}={value}" for name, value in settings.items()]
        self._serve(command, "postgres", psycopg.OperationalError)

    def _create(self, name):
        with self.connect(self.url("postgres")) as connection:
            connection.execute(f"CREATE DATABASE {name}")

    def connect(self, url):
        """A psycopg connection that commits each statement."""
        return psycopg.connect(url, autocommit=True)

    def execute(self, url, sql):
        """Run a script, or the Path of one, with psql."""
        psql = [self._programs / "psql", "-X", "-q", "-v", "ON_ERROR_STOP=1", url]
        self._run(psql, sql)


@pytest.fixture(scope="session")
def postgres_server():
    try:
        server = PostgresServer()
    except NotInstalled as reason:
        pytest.skip(str(reason))
    with server:
        yield server


@pytest.fixture(scope="session")
def northwind_postgres(shared, postgres_server):
    return postgres_server.create_database(shared / "data/northwind_pg/northwind.sql")


@pytest.fixture(scope="session")
def chinook_postgres(shared, postgres_server):
    dump = shared / "data/chinook/Chinook_PostgreSql.sql"  # it creates its own database
    postgres_server.execute(postgres_server.url("postgres"), dump)
    return postgres_server.url("chinook")


@pytest.fixture(scope="session")
def pagila_postgres(shared, postgres_server):
    url = postgres_server.create_database(shared / "data/pagila/pagila-schema.sql")
    postgres_server.execute(url, shared / "data/pagila/pagila-data.sql")
    return url
