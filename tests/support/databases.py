"""A CAD's database: a real PostgreSQL on loopback, or an SQLite file."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import sqlalchemy

from relocd.service.servers.embedded import free_port
from tests.support.cad import wait_for


class Database:
    def __init__(self, url):
        self.url, self.engine = url, sqlalchemy.create_engine(url, pool_pre_ping=True)

    def run(self, *statements, **values):
        """In one transaction."""
        with self.engine.begin() as connection:
            for statement in statements:
                connection.execute(sqlalchemy.text(statement), values)

    def insert(self, table, *rows):
        with self.engine.begin() as connection:
            for row in rows:
                names, places = ", ".join(f'"{key}"' for key in row), ", :".join(row)
                text = f"INSERT INTO {table} ({names}) VALUES (:{places})"
                connection.execute(sqlalchemy.text(text), row)


class Postgres(Database):
    """PostgreSQL will not run as root, so root runs it as nobody."""

    def __init__(self, folder):
        found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        initdb = shutil.which("initdb") or (found and found[-1])
        self._bin = Path(initdb or pytest.skip("PostgreSQL is not installed")).parent
        self._folder, self._port, self._server = folder, free_port(), None
        self._options = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
            self._options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        setup = ["-D", "data", "-U", "cad", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run([self._bin / "initdb", *setup], check=True, **self._options)
        super().__init__(f"postgresql+psycopg://cad@127.0.0.1:{self._port}/postgres")

    def start(self):
        address = ["-h", "127.0.0.1", "-p", str(self._port), "-k", ""]
        command = [self._bin / "postgres", "-D", "data", "-F", *address]
        with (log := self._folder / "log").open("a") as output:
            self._server = subprocess.Popen(command, stderr=output, **self._options)
        wait_for(self._answers, "PostgreSQL", log.read_text)

    def stop(self):
        self.engine.dispose()
        if self._server:
            self._server.send_signal(signal.SIGINT)
            self._server.wait(60)

    def _answers(self):
        with suppress(sqlalchemy.exc.OperationalError):
            self.run("SELECT 1")
            return True
        return False


@contextmanager
def postgres():
    # Not in pytest's own folder, which only its user may enter.
    with tempfile.TemporaryDirectory(prefix="relocd-postgres-") as folder:
        server = Postgres(Path(folder))
        try:
            server.start()
            yield server
        finally:
            server.stop()
