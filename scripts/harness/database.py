"""One connection, with short ways to ask it things."""

import subprocess
from collections import deque, namedtuple
from functools import cache
from typing import Any, Self

import psycopg2
from psycopg2.extensions import make_dsn

from .build import postgres_program, run


class Database:
    """A connection in autocommit mode: write BEGIN for a transaction.

    Parameters follow the statement, as in `db.value("SELECT %s + %s", 1, 2)`.
    """

    def __init__(self, conninfo: str) -> None:
        self.conninfo = conninfo
        self.connection = psycopg2.connect(conninfo)
        self.connection.autocommit = True
        self.name = self.connection.info.dbname
        self.pid = self.connection.info.backend_pid
        self._notices: deque[str] = deque()
        self._sessions: list[Database] = []
        # psycopg2 keeps only the last 50 notices in a list, but all of them in anything else.
        setattr(self.connection, "notices", self._notices)  # noqa: B010

    def execute(self, statement: str, *parameters: object) -> None:
        with self.connection.cursor() as cursor:
            cursor.execute(statement, parameters or None)

    def rows(self, statement: str, *parameters: object) -> list[Any]:
        """The result, as named tuples."""
        with self.connection.cursor() as cursor:
            cursor.execute(statement, parameters or None)
            names = [column.name for column in cursor.description or ()]
            row_type = _row_type(tuple(names))
            return [row_type(*row) for row in cursor]

    def row(self, statement: str, *parameters: object) -> Any:
        (only,) = self.rows(statement, *parameters)
        return only

    def column(self, statement: str, *parameters: object) -> list[Any]:
        return [row[0] for row in self.rows(statement, *parameters)]

    def value(self, statement: str, *parameters: object) -> Any:
        return self.row(statement, *parameters)[0]

    def error(self, statement: str, *parameters: object) -> psycopg2.extensions.Diagnostics:
        """The error that a statement must raise: `sqlstate`, `message_primary`, `message_hint`."""
        try:
            self.execute(statement, *parameters)
        except psycopg2.Error as error:
            if error.pgcode is None:
                raise
            return error.diag
        raise AssertionError(f"no error from: {statement}")

    def take_notices(self) -> list[str]:
        """The notices and warnings since the last call, such as "WARNING:  ...\\n"."""
        notices = list(self._notices)
        self._notices.clear()
        return notices

    def session(self, **changes: Any) -> "Database":
        """Another connection, closed with this one. `changes` are libpq's, such as `user`."""
        self._sessions.append(Database(make_dsn(self.conninfo, **changes)))
        return self._sessions[-1]

    def psql(self, *arguments: object, **options: Any) -> subprocess.CompletedProcess[str]:
        """Runs psql on this database, stopping at the first error. Takes the options of `run`."""
        program = postgres_program("psql")
        return run(program, "-Xq", "-vON_ERROR_STOP=1", "-d", self.conninfo, *arguments, **options)

    def close(self) -> None:
        for session in self._sessions:
            session.close()
        self.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@cache
def _row_type(names: tuple[str, ...]) -> Any:
    return namedtuple("Row", names, rename=True)
