"""The user's queries, through SQLAlchemy. Nothing is ever committed."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any
from urllib.parse import quote

from relocd.bridge.sources.source import SourceError
from relocd.errors import InputError
from relocd.feeds.bridged import SqlConfig
from relocd.feeds.documents import tidied
from relocd.service.settings import read_secret

try:
    import sqlalchemy as sql
except ImportError:
    raise InputError("a feed with `sql` needs SQLAlchemy: install relocd[sql]") from None

Row = dict[str, Any]


class Database:
    """Raises `InputError` for an address that cannot work, and connects when it is first asked."""

    def __init__(self, config: SqlConfig) -> None:
        self._config = config
        self._cursor: str | None = None
        try:
            url = sql.make_url(config.url)
            if config.password_file:
                url = url.set(password=read_secret(config.password_file, "sql.password_file"))
            self._engine = sql.create_engine(_read_only(url), pool_size=1, hide_parameters=True)
        except ImportError as error:
            raise InputError(f"`sql.url` needs the driver {error.name}: install it") from None
        except (sql.exc.ArgumentError, ValueError):
            raise InputError(
                "`sql.url` must look like postgresql+psycopg://USER@HOST/DATABASE or sqlite:///FILE"
            ) from None

    def rows(self, query: str | None = None, most: int | None = None) -> list[Row]:
        """Those of the feed's query, or of another."""
        return self._ask(lambda: _text(query or self._config.query), most)

    def rows_from(self, start: Any, most: int) -> list[Row]:
        """In the cursor's order, beginning at `start` itself."""
        cursor: Any = sql.column(self.cursor)
        # Bound as the driver gave it: a guessed type would change how SQLite's times compare.
        value = sql.bindparam("lowest", start, type_=sql.types.NullType())
        after = cursor.is_not(None) if start is None else cursor >= value
        return self._ask(lambda: self._all().where(after).order_by(cursor).limit(most))

    def last_rows(self, most: int) -> list[Row]:
        """In the cursor's order."""
        cursor: Any = sql.column(self.cursor)
        latest = self._all().where(cursor.is_not(None)).order_by(cursor.desc()).limit(most)
        return self._ask(lambda: latest)[::-1]

    @property
    def cursor(self) -> str:
        """The cursor's column, spelt as the database spells it."""
        if self._cursor is None:
            wanted = str(self._config.cursor)
            names = self._run(self._all().where(sql.text("1 = 0")), lambda got: list(got.keys()))
            alike = [name for name in names if name.casefold() == wanted.casefold()]
            if not alike:
                raise SourceError(f"the query has no column {wanted!r}, only {', '.join(names)}")
            self._cursor = str(alike[0])
        return self._cursor

    def close(self) -> None:
        self._engine.dispose()

    def _all(self) -> "sql.Select[Any]":
        inner = _text(self._config.query).columns().subquery("history")
        return sql.select(sql.text("*")).select_from(inner)

    def _ask(self, statement: Callable[[], Any], most: int | None = None) -> list[Row]:
        def fetch(result: Any) -> list[Row]:
            rows = result.mappings()
            return [dict(row) for row in (rows.fetchmany(most) if most else rows)]

        rows: list[Row] = self._run(statement(), fetch)
        return rows

    def _run(self, statement: Any, fetch: Callable[[Any], Any]) -> Any:
        try:
            with self._engine.connect() as connection:
                if self._engine.dialect.name == "postgresql":
                    limit_ms = round(self._config.timeout_s * 1000)
                    connection.exec_driver_sql("SET TRANSACTION READ ONLY")
                    connection.exec_driver_sql(f"SET LOCAL statement_timeout = {limit_ms}")
                return fetch(connection.execute(statement))
        except sql.exc.SQLAlchemyError as error:
            cause = str(getattr(error, "orig", None) or error).strip()
            raise SourceError(cause.partition("\n")[0] or type(error).__name__) from None


def as_message(row: Row) -> Row:
    """With the values that a mapping knows: a NUMERIC 7.00 is the code 7."""
    return {name: _plain(value) for name, value in row.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return tidied(value)
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value == int(value) else float(value)
    return value.hex() if isinstance(value, bytes | memoryview) else value


def _text(query: str) -> "sql.TextClause":
    """A colon is the user's own, and a comment on the last line must not hide what follows."""
    return sql.text(query.strip().removesuffix(";").replace(":", r"\:") + "\n")


def _read_only(url: "sql.URL") -> "sql.URL":
    """SQLite would make an empty file where the path is wrong."""
    if url.get_backend_name() != "sqlite" or str(url.database).startswith("file:"):
        return url
    if not url.database:
        raise ValueError
    return url.set(database=f"file:{quote(url.database)}", query={"mode": "ro", "uri": "true"})
