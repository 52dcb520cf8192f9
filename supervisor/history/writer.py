"""Writes the history in a thread of its own, so that no state of the disk can delay a cycle."""

import shutil
import sqlite3
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import structlog

from supervisor.arrays import Floats
from supervisor.errors import OperationError
from supervisor.history.tables import FILE_NAME, SCHEMA, Event, stored_format
from supervisor.site.operation import History

MOST_EVENTS, MOST_SAMPLES = 50_000, 20  # waiting; past that, the oldest are dropped
FLUSH_PERIOD = 1.0  # s
LEAST_FREE_BYTES = 50_000_000  # the journal shares the disk, and matters more
PRUNE_BATCH = 20  # moments

log = structlog.get_logger()


@dataclass(frozen=True)
class Sample:
    time: float
    zones: list[str]
    states: list[str]
    values: Floats  # a row for each zone; NaN for what is not known
    air_handlers: list[str]
    handler_values: Floats


class HistoryWriter:
    def __init__(self, state_dir: Path, settings: History) -> None:
        self.path, self.settings = state_dir / FILE_NAME, settings
        self.trouble: str | None = None
        self.dropped = 0
        self._events: deque[Event] = deque(maxlen=MOST_EVENTS)
        self._samples: deque[Sample] = deque(maxlen=MOST_SAMPLES)
        self._database: sqlite3.Connection | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="history", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self, patience: float = 3.0) -> None:
        self._closing.set()
        self._thread.join(patience)

    def add_event(self, event: Event) -> None:
        self.dropped += len(self._events) == MOST_EVENTS
        self._events.append(event)

    def add_sample(self, sample: Sample) -> None:
        self.dropped += len(self._samples) == MOST_SAMPLES
        self._samples.append(sample)

    def _run(self) -> None:
        events: list[Event] = []  # taken from the queues, and kept until they are committed
        samples: list[Sample] = []
        last_round = False
        while not last_round:
            last_round = self._closing.wait(FLUSH_PERIOD)
            for _ in range(2):
                if not (events or samples):
                    events = [self._events.popleft() for _ in range(len(self._events))]
                    samples = [self._samples.popleft() for _ in range(len(self._samples))]
                if (events or samples) and not self._stored(events, samples):
                    break
                events, samples = [], []
        self._disconnect()

    def _stored(self, events: list[Event], samples: list[Sample]) -> bool:
        try:
            self._database = database = self._database or self._connect()
            self._prune(database)
            if shutil.disk_usage(self.path.parent).free < LEAST_FREE_BYTES:
                raise OperationError("the disk is nearly full")
            with database:
                for sample in samples:
                    _insert(database, sample)
                moment = database.execute("SELECT coalesce(max(id), 0) FROM moments").fetchone()[0]
                rows = [(moment, *event) for event in events]
                database.executemany("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)
        except (sqlite3.Error, OSError, OperationError) as error:
            if self.trouble is None:
                log.error("history is not being written", path=str(self.path), cause=str(error))
            self.trouble = str(error)
            self._disconnect()
            if getattr(error, "sqlite_errorname", "").startswith(
                ("SQLITE_CORRUPT", "SQLITE_NOTADB")
            ):
                self._set_aside()
            return False
        self.trouble = None
        return True

    def _connect(self) -> sqlite3.Connection:
        self._database = database = sqlite3.connect(self.path, timeout=1.0)
        if not stored_format(database, self.path):
            database.executescript(SCHEMA)
        # A write-ahead log keeps readers out of our way, and the file whole after any crash.
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
        return database

    def _disconnect(self) -> None:
        if self._database:
            self._database.close()
            self._database = None

    def _set_aside(self) -> None:
        aside = f"{self.path}.damaged-{time.strftime('%Y%m%d-%H%M%S')}"
        for ending in ("", "-wal", "-shm"):
            with suppress(OSError):
                Path(f"{self.path}{ending}").rename(aside + ending)
        log.error("the history is damaged; starting another", kept_as=aside)

    def _prune(self, database: sqlite3.Connection) -> None:
        """Counts moments instead of reading their times, so a wrong clock deletes nothing."""

        def number(query: str) -> int:
            return int(database.execute(query).fetchone()[0] or 0)

        first, last = number("SELECT min(id) FROM moments"), number("SELECT max(id) FROM moments")
        pages = number("PRAGMA page_count") - number("PRAGMA freelist_count")
        too_large = pages * number("PRAGMA page_size") > self.settings.max_megabytes * 10**6
        oldest = (
            last if too_large else last - round(self.settings.keep / self.settings.interval) + 1
        )
        if (oldest := min(oldest, first + PRUNE_BATCH)) <= first:
            return
        with database:
            for table in ("zone_samples", "air_handler_samples"):
                database.execute(f"DELETE FROM {table} WHERE moment < ?", (oldest,))
            database.execute("DELETE FROM moments WHERE id < ?", (oldest,))
            kept = "SELECT id FROM events WHERE moment >= ? ORDER BY id LIMIT 1"
            everything = "SELECT max(id) + 1 FROM events"
            database.execute(
                f"DELETE FROM events WHERE id < coalesce(({kept}), ({everything}))", (oldest,)
            )
        if too_large:
            database.executescript("PRAGMA incremental_vacuum")


def _insert(database: sqlite3.Connection, sample: Sample) -> None:
    names = [(name,) for name in (*sample.zones, *sample.air_handlers)]
    database.executemany("INSERT OR IGNORE INTO names (name) VALUES (?)", names)
    ids = dict(database.execute("SELECT name, id FROM names"))
    moment = database.execute("INSERT INTO moments (time) VALUES (?)", (sample.time,)).lastrowid
    # SQLite stores NaN as NULL.
    zones = zip(sample.zones, sample.states, sample.values.tolist(), strict=True)
    handlers = zip(sample.air_handlers, sample.handler_values.tolist(), strict=True)
    for table, rows in (
        ("zone_samples", [(moment, ids[name], state, *values) for name, state, values in zones]),
        ("air_handler_samples", [(moment, ids[name], *values) for name, values in handlers]),
    ):
        database.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)
