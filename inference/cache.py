"""Fits on disk, keyed by the full content of whatever produced them."""

import contextlib
import functools
import hashlib
import io
import json
import logging
import os
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import platformdirs

from inference.records import Array, flatten, restore

T = TypeVar("T")

DEFAULT_MAX_BYTES = 1 << 30
ABANDONED_AFTER_SECONDS = 3600


def digest(*parts: Any) -> str:
    """A key for records, numeric arrays and plain values, from every byte of them."""
    arrays: dict[str, Array] = {}
    hasher = hashlib.sha256(json.dumps(flatten(parts, arrays)).encode())
    for array in arrays.values():
        hasher.update(f"{array.dtype.str}{array.shape}".encode())
        hasher.update(array.tobytes())
    return hasher.hexdigest()[:40]


@dataclass(frozen=True)
class Cached(Generic[T]):
    """A result, the key that later steps build on, and the seconds it took when it was computed."""

    value: T
    key: str
    seconds: float

    def to_bytes(self) -> bytes:
        """A NumPy archive of the arrays, with everything else as JSON. Nothing is pickled."""
        arrays: dict[str, Any] = {}
        header, buffer = json.dumps({"value": flatten(self.value, arrays), "seconds": self.seconds}), io.BytesIO()
        np.savez(buffer, header=np.frombuffer(header.encode(), np.uint8), **arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, kind: type[T], key: str, content: bytes) -> "Cached[T]":
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            # Ours are never compressed, so one that is could only be there to exhaust memory.
            if sum(member.file_size for member in arrays.zip.infolist()) > len(content):
                raise ValueError("not a cache entry")
            header = json.loads(arrays["header"].tobytes())
            return cls(restore(kind, header["value"], arrays), key, header["seconds"])


@dataclass(frozen=True)
class FitCache:
    """One file per fit, least recently used first out. With no folder, nothing is stored."""

    folder: Path | None
    max_bytes: int = DEFAULT_MAX_BYTES
    stored: Mapping[str, bytes] = field(default_factory=dict)

    @classmethod
    def for_user(cls) -> "FitCache":
        home = os.environ.get("LATENT_ATLAS_HOME")
        return cls(Path(home, "cache") if home else platformdirs.user_cache_path("latent-atlas") / "fits")

    def with_stored(self, entries: Mapping[str, bytes]) -> "FitCache":
        """Serve these entries first. They came from outside, so what is built on them gets keys of its own."""
        return replace(self, stored=entries)

    def adopt(self, entries: Mapping[str, bytes]) -> None:
        """Keep entries that our own workers computed elsewhere."""
        for key, content in entries.items():
            self._keep(key, content)

    def get(
        self, kind: type[T], inputs: tuple[Any, ...], compute: Callable[[], T], formerly: tuple[Any, ...] = ()
    ) -> Cached[T]:
        """The stored result for `inputs` (data, settings, seed, parent key, version), or a new one.

        A saved run may hold it under the inputs that an earlier algorithm `formerly` had.
        """
        key = digest(kind.__module__, kind.__name__, *inputs)
        if formerly and self.stored and (old := digest(kind.__module__, kind.__name__, *formerly)) in self.stored:
            key = old
        name = digest(key, self._origin) if self.stored else key
        path = self.folder / f"{name}.npz" if self.folder else None
        # An entry can be absent or damaged in any of a dozen ways, and the cure is always to refit.
        with contextlib.suppress(Exception):
            return Cached.from_bytes(kind, key, self.stored[key])
        if path is not None:
            with contextlib.suppress(Exception):
                found = Cached.from_bytes(kind, key, path.read_bytes())
                with contextlib.suppress(OSError):
                    os.utime(path)
                return found
        started = time.perf_counter()
        entry = Cached(compute(), key, time.perf_counter() - started)
        if path is not None:
            self._keep(name, entry.to_bytes())
        return entry

    def _keep(self, name: str, content: bytes) -> None:
        if self.folder is not None:
            try:
                write_atomically(self.folder / f"{name}.npz", content)
                self._trim(self.folder)
            except OSError as error:
                logging.getLogger(__name__).warning("The fit could not be cached: %s", error)

    @functools.cached_property
    def _origin(self) -> list[str]:
        return [hashlib.sha256(content).hexdigest() for _, content in sorted(self.stored.items())]

    def _trim(self, folder: Path) -> None:
        entries = []
        for path in folder.glob("*.npz"):
            with contextlib.suppress(FileNotFoundError):  # Another process may be trimming too.
                status = path.stat()
                entries.append((status.st_mtime_ns, status.st_size, path))
        used = 0
        for _, size, path in sorted(entries, reverse=True):
            used += size
            if used > self.max_bytes:
                path.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes, durable: bool = False) -> None:
    """Readers see the old file or the new one, never part of either. `durable` also survives a power cut."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    for abandoned in path.parent.glob("*.part"):  # Left by a process that was killed.
        with contextlib.suppress(OSError):
            if time.time() - abandoned.stat().st_mtime > ABANDONED_AFTER_SECONDS:
                abandoned.unlink()
    handle, draft = tempfile.mkstemp(dir=path.parent, suffix=".part")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(handle)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
