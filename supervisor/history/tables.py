"""The database's layout. Times are seconds since 1970 in UTC, and values are SI."""

import sqlite3
from pathlib import Path
from typing import NamedTuple

from supervisor.errors import OperationError

FORMAT = 1
FILE_NAME = "history.sqlite"
QUANTITIES = (
    "temperature",
    "setpoint",
    "target",
    "flow",
    "command",  # in shadow mode, what we would have commanded
    "supply_temperature",
    "outdoor_temperature",
    "reheat",
    "fan_status",
)
HANDLER_QUANTITIES = ("total_flow", "flow_limit", "price", "power")

# Samples are keyed by moment first, so that writing one touches only the end of the file.
SCHEMA = f"""
PRAGMA auto_vacuum = INCREMENTAL;
BEGIN;
CREATE TABLE names (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE moments (id INTEGER PRIMARY KEY, time REAL NOT NULL);
CREATE INDEX moments_by_time ON moments (time);
CREATE TABLE zone_samples (
    moment INTEGER, name INTEGER, state TEXT, {" REAL, ".join(QUANTITIES)} REAL,
    PRIMARY KEY (moment, name)
) WITHOUT ROWID;
CREATE TABLE air_handler_samples (
    moment INTEGER, name INTEGER, {" REAL, ".join(HANDLER_QUANTITIES)} REAL,
    PRIMARY KEY (moment, name)
) WITHOUT ROWID;
CREATE TABLE events (
    id INTEGER PRIMARY KEY, moment INTEGER,
    time REAL, kind TEXT, subject TEXT, text TEXT, value REAL
);
CREATE INDEX events_of_note ON events (subject, id) WHERE kind != 'write';
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Event(NamedTuple):
    time: float
    kind: str  # write, release, state, alarm, operator or service
    subject: str  # a zone or an air handler; empty for the whole site
    text: str
    value: float | None = None


def stored_format(database: sqlite3.Connection, path: Path) -> int:
    """Zero for a new file. Raises OperationError for a later release's."""
    found: int = database.execute("PRAGMA user_version").fetchone()[0]
    if found > FORMAT:
        raise OperationError(f"{path} has format {found}, and this release reads format {FORMAT}")
    return found
