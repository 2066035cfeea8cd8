"""What the tests' PostgreSQL and MariaDB servers have in common."""

import itertools
import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path


class NotInstalled(Exception):
    pass


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def find_program(names, folders, package):
    path = os.pathsep.join([*map(str, folders), os.environ.get("PATH", "")])
    for name in names:
        if found := shutil.which(name, path=path):
            return Path(found)
    raise NotInstalled(f"needs {names[0]}, from the package {package}")


class DatabaseServer:
    """A throwaway server on a free loopback port. Use it in a `with` block."""

    scheme: str
    user: str
    stop_signal = signal.SIGKILL

    def __enter__(self):
        self.password = secrets.token_hex(8)
        self.port = free_port()
        self._names = (f"db{number}" for number in itertools.count())
        self._process = None
        # Not under pytest's folder, which an unprivileged server may not enter.
        self.folder = Path(tempfile.mkdtemp(prefix=f"r2eg-{self.scheme}-"))
        self._owner = {}
        if os.geteuid() == 0:  # the servers refuse to run as root
            nobody = pwd.getpwnam("nobody")
            os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)
            self._owner = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        try:
            self._start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        if self._process:
            self._process.send_signal(self.stop_signal)
            self._process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def url(self, database, user=None, password=None):
        login = f"{user or self.user}:{password or self.password}"
        return f"{self.scheme}://{login}@127.0.0.1:{self.port}/{database}"

    def create_database(self, sql=None):
        """A new database's URL. `sql` is a script, or the Path of one."""
        name = next(self._names)
        self._create(name)
        if sql:
            self.execute(self.url(name), sql)
        return self.url(name)

    def query(self, url, sql):
        """The rows of one query."""
        with self.connect(url) as connection, connection.cursor() as cursor:
            cursor.execute(sql)
            return list(cursor.fetchall())

    def _run(self, command, script=None, **options):
        if isinstance(script, Path):
            script = script.read_bytes()
        elif script is not None:
            script = script.encode()
        result = subprocess.run(
            command, input=script, capture_output=True, cwd=self.folder, **options
        )
        if result.returncode:
            raise RuntimeError((result.stderr or result.stdout).decode(errors="replace")[-2000:])

    def _serve(self, command, database, refusal):
        log = self.folder / "server.log"
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                command, stdout=output, stderr=output, cwd=self.folder, **self._owner
            )
        deadline = time.monotonic() + 120
        while self._process.poll() is None and time.monotonic() < deadline:
            try:
                return self.connect(self.url(database)).close()
            except refusal:
                time.sleep(0.05)
        raise RuntimeError(f"The server did not start:\n{log.read_text()}")
