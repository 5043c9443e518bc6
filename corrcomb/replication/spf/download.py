"""Put the Fed's files in a data folder without ever losing a good one."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from corrcomb.errors import DataUnavailableError, InputError
from corrcomb.files import write_files
from corrcomb.readers.sources.books import Book, read_bytes
from corrcomb.replication.spf.catalog import BASE_URL, Product
from corrcomb.replication.spf.folder import find, read_product
from corrcomb.replication.spf.quarters import label
from corrcomb.replication.spf.transfer import Limits, Progress, TransferError, get

RECORD = "downloads.json"
RECORD_VERSION = 1
KEPT = "previous"

ProgressBar = Callable[[str], AbstractContextManager[Progress]]


def _read_record(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {"version": RECORD_VERSION, "files": {}}
    try:
        record = json.loads(read_bytes(path))
        if record["version"] == RECORD_VERSION and isinstance(record["files"], dict):
            return dict(record)
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{path} is damaged, or is from a newer corrcomb. Upgrade, or move it away.")


def _no_bar(title: str) -> AbstractContextManager[Progress]:
    return nullcontext(lambda done, total: None)


class Downloader:
    def __init__(self, folder: Path, bar: ProgressBar = _no_bar) -> None:
        self.folder = folder
        self.bar = bar
        self.limits = Limits()
        self.base = (os.environ.get("CORRCOMB_BASE_URL") or BASE_URL).rstrip("/")
        self._unreachable: str | None = None

    def _get(self, url: str, name: str) -> bytes:
        """Download one file. A server that could not be reached is not tried for the next."""
        if self._unreachable:
            raise TransferError(self._unreachable)
        try:
            with self.bar(f"Downloading {name}") as progress:
                return get(url, self.limits, progress)
        except TransferError as error:
            self._unreachable = None if error.reached else str(error)
            raise

    def fetch(self, product: Product) -> dict[str, str]:
        """Download a file, open it, and only then replace the old one. Return its record."""
        record = _read_record(self.folder / RECORD)
        url = f"{self.base}/{product.address}"
        try:
            content = self._get(url, product.name)
            last = read_product(Book(content, product.name), product).last
        except (TransferError, InputError) as error:
            cause = str(error).partition(". ")[0].rstrip(".")
            raise DataUnavailableError(f"Could not download {product.name}: {cause}.") from None

        path = find(self.folder, product.name) or self.folder / product.name
        entry = {
            "url": url,
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "sha256": hashlib.sha256(content).hexdigest(),
            "last_survey": label(last),
        }
        record["files"][path.name] = entry
        old = read_bytes(path) if path.exists() else None
        files = {}
        status = "new" if old is None else "unchanged"
        if old is not None and old != content:
            kept = f"{KEPT}/{path.stem}-{hashlib.sha256(old).hexdigest()[:12]}{path.suffix}"
            files[self.folder / kept] = old
            status = "replaced"
        if old != content:
            files[path] = content
        files[self.folder / RECORD] = (json.dumps(record, indent=2) + "\n").encode()
        try:
            write_files(files, renewing=files)
        except InputError as error:
            raise DataUnavailableError(f"Could not keep {product.name}. {error}") from None
        return {"file": path.name, "status": status, **entry}
