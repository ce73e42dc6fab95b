"""Finished trials in a SQLite file, so that an interrupted study resumes.

Format 1: one table, `trials(key, trial, method, problem, record)`, where a record is JSON.
"""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gravlab.trials.trial import DETAILS, Record

FORMAT = 1
_APPLICATION = 0x47524156  # "GRAV"
_FIELDS = {"fun", "maxcv", "nfev", "nit", "seconds", "cpu_seconds", *DETAILS}


class Store:
    def __init__(self, path: str | os.PathLike[str], read_only: bool = False) -> None:
        self.path = Path(path).expanduser()
        self._checked = False
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self._explained():
            # The rollback journal, unlike WAL, also works on a cluster's network file system.
            self._db = sqlite3.connect(self.path, timeout=120, isolation_level=None)
        try:
            with self._explained():
                if read_only:
                    self._check_format()
                else:
                    self._prepare()
        except BaseException:
            self.close()
            raise

    def read(self, key: str) -> dict[int, Record]:
        with self._explained():
            rows = self._db.execute("SELECT trial, record FROM trials WHERE key = ?", (key,))
            return {trial: self._record(text) for trial, text in rows.fetchall()}

    def rows(self) -> list[Record]:
        """Every trial's labels, record and key, with the trials of a series together."""
        query = "SELECT * FROM trials ORDER BY problem, method, key, trial"
        found = []
        with self._explained():
            for key, trial, method, problem, text in self._db.execute(query):
                labels = {"method": method, "problem": problem, "trial": trial}
                found.append(labels | self._record(text) | {"key": key})
        return found

    def write(self, key: str, trial: int, method: str, problem: str, record: Record) -> None:
        row = key, trial, method, problem, json.dumps(record, separators=(",", ":"))
        with self._explained():
            if not self._checked:  # reading meets only the damage that lies in its way
                if self._db.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
                    raise ValueError(self._refusal("is damaged"))
                self._checked = True
            self._db.execute("INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?, ?)", row)

    def close(self) -> None:
        self._db.close()

    def _record(self, text: str | None) -> Record:
        record = json.loads(text or "null")
        if not (isinstance(record, dict) and record.keys() >= _FIELDS):
            raise ValueError(self._refusal("is damaged"))
        return record

    def _prepare(self) -> None:
        db = self._db
        db.execute("BEGIN IMMEDIATE")  # two processes may be creating the same file
        has_tables = db.execute("SELECT 1 FROM sqlite_master").fetchall()
        # SQLite takes a file of one byte for an empty one.
        if not (has_tables or self._pragma("application_id") or self.path.stat().st_size == 1):
            db.execute(f"PRAGMA application_id = {_APPLICATION}")
            db.execute(f"PRAGMA user_version = {FORMAT}")
            db.execute(
                "CREATE TABLE trials (key TEXT, trial INTEGER, method TEXT, problem TEXT, "
                "record TEXT, PRIMARY KEY (key, trial))"
            )
        self._check_format()
        db.execute("COMMIT")
        db.execute("PRAGMA journal_mode = TRUNCATE")
        db.execute("PRAGMA synchronous = NORMAL")

    def _check_format(self) -> None:
        if self._pragma("application_id") != _APPLICATION:
            raise ValueError(self._refusal("is not a trial store"))
        if (version := self._pragma("user_version")) > FORMAT:
            raise ValueError(self._refusal(f"has format {version}, from a newer gravlab"))

    def _pragma(self, name: str) -> int:
        return self._db.execute(f"PRAGMA {name}").fetchone()[0]

    def _refusal(self, reason: str) -> str:
        return f"{self.path} {reason}. It was left as it is: move it away, or use another store."

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise OSError(f"Cannot use the trial store {self.path}: {error}.") from error
        except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
            raise ValueError(self._refusal(f"is damaged or no trial store ({error})")) from error
