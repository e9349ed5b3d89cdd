"""What the bridge keeps across a kill: how far it has read, and what it has yet to send."""

import fcntl
import sqlite3
import time
from collections import UserDict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import msgspec

from relocd.errors import InputError
from relocd.service.mqtt.topics import Message

FORMAT = 1
_TABLES = f"""
BEGIN;
CREATE TABLE notes (owner TEXT, section TEXT, key TEXT, value BLOB,
                    PRIMARY KEY (owner, section, key));
CREATE TABLE unsent (number INTEGER PRIMARY KEY AUTOINCREMENT, owner TEXT, topic TEXT,
                     payload BLOB);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
# A bridge that has just been killed may hold its lock for a moment more.
_PATIENCE_S = 3


class SavedNotes(UserDict[str, Any]):
    """JSON values that know which of them changed. A value is replaced, never altered in place."""

    def __init__(self) -> None:
        super().__init__()
        self.changed: dict[str, None] = {}

    def __setitem__(self, key: str, value: Any) -> None:
        if key not in self.data or self.data[key] != value:
            self.data[key], self.changed[key] = value, None

    def __delitem__(self, key: str) -> None:
        del self.data[key]
        self.changed[key] = None


class Notebook(dict[str, SavedNotes]):
    """One feed's or webhook's notes, by section."""

    def __missing__(self, section: str) -> SavedNotes:
        return self.setdefault(section, SavedNotes())


class SavedState:
    """An SQLite file. Notes and the messages that follow from them are saved in one step."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def memory(self, owner: str) -> Notebook:
        memory, query = Notebook(), "SELECT section, key, value FROM notes WHERE owner = ?"
        for section, key, value in self._database.execute(f"{query} ORDER BY rowid", [owner]):
            memory[section].data[key] = msgspec.json.decode(value)
        return memory

    def save(self, owner: str, memory: Notebook, messages: Iterable[Message] = ()) -> None:
        with self._database as database:
            for section, notes in memory.items():
                for key in notes.changed:
                    if key in notes:
                        row = (owner, section, key, msgspec.json.encode(notes[key]))
                        database.execute("REPLACE INTO notes VALUES (?, ?, ?, ?)", row)
                    else:
                        where = "owner = ? AND section = ? AND key = ?"
                        database.execute(f"DELETE FROM notes WHERE {where}", (owner, section, key))
            for message in messages:
                database.execute("INSERT INTO unsent VALUES (NULL, ?, ?, ?)", (owner, *message))
        for notes in memory.values():
            notes.changed.clear()

    def unsent(self, owner: str, most: int) -> dict[int, Message]:
        """The oldest, by their numbers."""
        query = "SELECT number, topic, payload FROM unsent WHERE owner = ? ORDER BY number LIMIT ?"
        return {row[0]: Message(*row[1:]) for row in self._database.execute(query, (owner, most))}

    def mark_sent(self, owner: str, up_to: int) -> None:
        with self._database as database:
            database.execute("DELETE FROM unsent WHERE owner = ? AND number <= ?", (owner, up_to))


@contextmanager
def saved_state(folder: Path) -> Iterator[SavedState]:
    """Raises `InputError` if it cannot be used, or another bridge has it."""
    path = folder / "bridge.sqlite"
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            _lock(stack.enter_context((folder / "bridge.lock").open("a")), folder)
            database = stack.enter_context(closing(sqlite3.connect(path)))
            ((found,),) = database.execute("PRAGMA user_version")
            if found > FORMAT:
                raise InputError(
                    f"{path}: format {found} is of a newer relocd; this one reads {FORMAT}"
                )
            database.execute("PRAGMA journal_mode = WAL")
            if not found:
                database.executescript(_TABLES)
        except OSError as error:
            raise InputError(f"{folder} (`data_dir`): {error.strerror}") from None
        except sqlite3.Error as error:
            raise InputError(f"{path}: {error}; without it the bridge starts afresh") from None
        yield SavedState(database)


def _lock(file: IO[str], folder: Path) -> None:
    for _ in range(_PATIENCE_S * 20):
        with suppress(BlockingIOError):
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.05)
    raise InputError(
        f"another bridge is using {folder}. `relocd run` starts one itself, unless `bridge = false`"
    )
