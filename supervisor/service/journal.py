"""The slots that we may hold, on disk before the first write to each.

A line is a CRC-32 and a JSON object, so what is sound in a damaged journal can still be released.
The first line has the format, the number of slots, and how we reach the network.
"""

import asyncio
import json
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import structlog

from supervisor.bacnet.slot import Claim
from supervisor.errors import OperationError
from supervisor.service.storage import leave_signpost, replace_durably, signposted
from supervisor.site.addresses import parse_address, parse_endpoint, parse_object
from supervisor.site.schema import Bacnet

FORMAT = 1
FILE_NAME = "journal"
FORGET_DELAY = 0.5  # s; forgetting late is safe, so a wave of releases shares one write
MAX_BYTES = 50_000_000

log = structlog.get_logger()


class Journal:
    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME
        self.claims: dict[Claim, bytes] = {}  # each with its line
        self.network: Bacnet | None = None
        self.damaged = False
        self.failing = False
        self._durable: set[Claim] = set()
        self._saving = asyncio.Lock()
        self._wanted = self._saved = 0  # changes made, and changes that a save has covered
        self._tidying: asyncio.Task[None] | None = None
        self._load()

    async def record(self, claim: Claim) -> bool:
        if self.damaged:
            return False
        if claim in self._durable:
            return True
        self.claims[claim] = _claim_line(claim)
        self._wanted += 1
        await self.save()
        if claim not in self._durable:
            self.claims.pop(claim, None)
        return claim in self._durable

    def forget(self, claim: Claim) -> None:
        self.claims.pop(claim, None)
        self._durable.discard(claim)
        self._wanted += 1
        if self._tidying is None:
            self._tidying = asyncio.create_task(self._tidy())

    async def close(self) -> None:
        if self._tidying:
            self._tidying.cancel()
        await self.save()

    def set_aside(self) -> Path:
        """Keeps a damaged journal for inspection, and starts a sound one from what is known."""
        aside = self.path.with_name(f"{FILE_NAME}.damaged")
        with suppress(OSError):
            aside.write_bytes(self.path.read_bytes())
        self.damaged = False
        self._wanted += 1
        return aside

    async def save(self) -> None:
        """Callers that wait together share one write."""
        # A save that is cancelled half way must still finish before the next begins.
        await asyncio.shield(self._save(self._wanted))

    async def _save(self, wanted: int) -> None:
        async with self._saving:
            if self._saved >= wanted or self.damaged:
                return
            covered, claims = self._wanted, set(self.claims)
            content = _line(self._header()) + b"".join(self.claims.values())
            try:
                await asyncio.to_thread(replace_durably, self.path, content)
            except OSError as error:
                if not self.failing:
                    event = "cannot write the journal, so no new box will be taken"
                    log.error(event, path=str(self.path), cause=error.strerror)
                # Whether the old file or the new one is on disk, it has what both have.
                self.failing, self._durable = True, self._durable & claims
            else:
                self.failing, self._durable = False, claims & self.claims.keys()
            self._saved = covered

    async def _tidy(self) -> None:
        await asyncio.sleep(FORGET_DELAY)
        self._tidying = None
        await self.save()

    def _header(self) -> dict[str, Any]:
        header: dict[str, Any] = {"format": FORMAT, "slots": len(self.claims)}
        if network := self.network:
            header["address"] = str(network.address)
            header["bbmd"] = network.bbmd and str(network.bbmd)
            header["routers"] = {number: str(router) for number, router in network.routers.items()}
            header["timeout"] = network.timeout
        return header

    def _load(self) -> None:
        try:
            with self.path.open("rb") as file:
                content = file.read(MAX_BYTES)
        except FileNotFoundError:
            return
        except PermissionError:
            raise OperationError(f"may not read {self.path}; run as the service's user") from None
        except OSError:
            content = b""
        expected = None
        for entry in _sound_entries(content):
            if entry.get("format", FORMAT) != FORMAT:
                raise OperationError(
                    f"{self.path} has format {entry['format']}, and this release reads format "
                    f"{FORMAT}; release its boxes with the release that wrote it"
                )
            with suppress(KeyError, ValueError, TypeError, AttributeError):
                if "format" in entry:
                    self.network = _network(entry) if "address" in entry else None
                    expected = entry["slots"]
                else:
                    claim = _claim(entry)
                    self.claims[claim] = _claim_line(claim)
        self._durable = set(self.claims)
        self.damaged = expected != len(self.claims) or content.count(b"\n") != len(self.claims) + 1


def _line(entry: dict[str, Any]) -> bytes:
    text = json.dumps(entry).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _sound_entries(content: bytes) -> Iterator[dict[str, Any]]:
    for line in content.split(b"\n"):
        check, _, text = line.partition(b" ")
        if text.startswith(b"{") and check == b"%08x" % zlib.crc32(text):
            with suppress(ValueError):
                yield json.loads(text)


def _claim_line(claim: Claim) -> bytes:
    where = {"device": claim.device, "address": str(claim.address), "object": str(claim.object)}
    return _line({"zone": claim.zone, **where, "priority": claim.priority})


def _claim(entry: dict[str, Any]) -> Claim:
    address, target = parse_address(entry["address"]), parse_object(entry["object"])
    return Claim(int(entry["device"]), address, target, int(entry["priority"]), str(entry["zone"]))


def _network(header: dict[str, Any]) -> Bacnet:
    return Bacnet(
        address=parse_endpoint(header["address"], own=True),
        bbmd=header["bbmd"] and parse_endpoint(header["bbmd"]),
        routers={int(n): parse_endpoint(router) for n, router in header["routers"].items()},
        timeout=header["timeout"],
    )


def adopt_state_dir(site_path: Path, state_dir: Path) -> None:
    """Points `release` at a state directory, unless that would orphan slots listed in another."""
    last = signposted(site_path)
    if last and last != state_dir.resolve() and last.is_dir() and Journal(last).claims:
        raise OperationError(
            f"state_dir has changed, and the journal in {last} lists boxes; run `release` first"
        )
    leave_signpost(site_path, state_dir)
