"""A real MariaDB for tests and benchmarks: `with MariadbServer() as server`."""

import os

import pymysql
import pytest

from tests.support.databases import DatabaseServer, NotInstalled, find_program


class MariadbServer(DatabaseServer):
    scheme = "mariadb"
    user = "tester"

    def __init__(self):
        self._server, self._installer, self._client = (
            find_program([name], ["/usr/sbin"], "mariadb-server")
            for name in ("mariadbd", "mariadb-install-db", "mariadb")
        )

    def _start(self):
        options = [
            "--no-defaults",
            f"--datadir={self.folder / 'data'}",
            f"--tmpdir={self.folder}",
            "--innodb-log-file-size=16M",
            "--innodb-flush-log-at-trx-commit=0",
            "--innodb-file-per-table=0",
            "--debug-no-sync",
        ]
        self._run([self._installer, *options, "--skip-test-db"], **self._owner)
        account = f"{self.user}@'127.0.0.1'"
        setup = self.folder / "setup.sql"
        setup.write_text(
            f"CREATE USER {account} IDENTIFIED BY '{self.password}';\n"
            f"GRANT ALL ON *.* TO {account} WITH GRANT OPTION;\n"
        )
        setup.chmod(0o644)
        options += [
            "--bind-address=127.0.0.1",
            f"--port={self.port}",
            f"--socket={self.folder / 'socket'}",
            f"--init-file={setup}",
            "--skip-name-resolve",
            "--character-set-server=utf8mb4",
            "--max-allowed-packet=128M",
        ]
        self._serve([self._server, *options], "mysql", pymysql.OperationalError)

    def _create(self, name):
        self.query(self.url("mysql"), f"CREATE DATABASE {name}")

    def connect(self, url):
        """A PyMySQL connection that commits each statement."""
        return pymysql.connect(
            host="127.0.0.1",
            port=self.port,
            user=self.user,
            password=self.password,
            database=url.rpartition("/")[2],
            autocommit=True,
            ssl_disabled=True,
        )

    def execute(self, url, sql):
        """Run a script, or the Path of one, with the mariadb client."""
        options = (
            f"--no-defaults -h 127.0.0.1 -P {self.port} -u {self.user} --max-allowed-packet=128M"
        )
        command = [self._client, *options.split(), "--default-character-set=utf8mb4"]
        environment = {**os.environ, "MYSQL_PWD": self.password}
        self._run([*command, url.rpartition("/")[2]], sql, env=environment)


@pytest.fixture(scope="session")
def mariadb_server():
    try:
        server = MariadbServer()
    except NotInstalled as reason:
        pytest.skip(str(reason))
    with server:
        yield server


@pytest.fixture(scope="session")
def chinook_mariadb(shared, mariadb_server):
    dump = shared / "data/chinook/Chinook_MySql.sql"  # it creates its own database
    mariadb_server.execute(mariadb_server.url("mysql"), dump)
    return mariadb_server.url("Chinook")


@pytest.fixture(scope="session")
def dolibarr_mariadb(shared, mariadb_server):
    return mariadb_server.create_database(shared / "data/dolibarr/mysqldump_dolibarr_9.0.0.sql")
