"""A user's file as bytes. Archives are opened in memory, so no path inside one ever reaches the disk."""

import contextlib
import functools
import gzip
import hashlib
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, cast

from inference.errors import InputError
from latent_atlas.tables import limits

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


@dataclass(frozen=True)
class File:
    name: str
    content: bytes = field(repr=False)

    def __post_init__(self) -> None:
        limits.check(self.name, len(self.content), limits.FILE_BYTES, "bytes")

    @classmethod
    def open(cls, path: Path) -> "File":
        """Read a file. A bare .shp is zipped with the parts that lie beside it, and a .dat with its codebook."""
        try:
            limits.check(path.name, path.stat().st_size, limits.FILE_BYTES, "bytes")
            stem = path.name.removesuffix(".gz").removesuffix(".dat")
            if ".dat" in path.suffixes and (codebook := path.with_name(f"{stem}.xml")).is_file():
                return cls(f"{stem}.zip", zipped({part.name: part.read_bytes() for part in (path, codebook)}))
            if path.suffix.lower() != ".shp":
                return cls(path.name, path.read_bytes())
            parts = [p for p in path.parent.iterdir() if p.stem == path.stem and p.suffix.lower() in SHAPEFILE_PARTS]
            return cls(f"{path.stem}.zip", zipped({part.name: part.read_bytes() for part in sorted(parts)}))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error

    @functools.cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @property
    def is_zip(self) -> bool:
        return self.content.startswith((b"PK\x03\x04", b"PK\x05\x06"))

    def members(self) -> dict[str, int]:
        """A zip's files with their unpacked sizes, less the clutter that macOS adds."""
        with reading_errors(self.name), zipfile.ZipFile(io.BytesIO(self.content)) as archive:
            return {
                entry.filename: entry.file_size
                for entry in archive.infolist()
                if not entry.is_dir()
                and "__MACOSX" not in entry.filename
                and not base_name(entry.filename).startswith("._")
            }

    @contextlib.contextmanager
    def stream(self, member: str | None = None) -> Iterator[IO[bytes]]:
        """The unpacked bytes of this file, or of one member of it."""
        with reading_errors(self.name):
            if member is not None:
                with zipfile.ZipFile(io.BytesIO(self.content)) as archive, archive.open(member) as stream:
                    yield stream
            elif self.content.startswith(b"\x1f\x8b"):
                yield cast(IO[bytes], gzip.GzipFile(fileobj=io.BytesIO(self.content)))
            else:
                yield io.BytesIO(self.content)

    def unpacked(self, member: str | None = None) -> "File":
        if member is None and not self.content.startswith(b"\x1f\x8b"):
            return self
        # Measure first and keep nothing, so that a small bomb is refused without filling memory.
        size = 0 if member is None else self.members()[member]
        if member is None:
            with self.stream() as stream:
                while size <= limits.UNPACKED_BYTES and (block := stream.read(1 << 22)):
                    size += len(block)
        limits.check(self.name, size, limits.UNPACKED_BYTES, "unpacked bytes")
        with self.stream(member) as stream:
            return File(base_name(member or self.name.removesuffix(".gz")), stream.read(size))


def base_name(path: str) -> str:
    return PurePosixPath(path.replace("\\", "/")).name


def zipped(members: dict[str, bytes]) -> bytes:
    """A zip that depends only on its members, so the same parts give the same digest."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, 1)
    return buffer.getvalue()


@contextlib.contextmanager
def reading_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"{name} is a damaged or incomplete archive ({error}).") from error
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"{name} is encrypted, or packed in a way that cannot be read. Unpack it first.") from error


@contextlib.contextmanager
def parsing(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a broken file into a message."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except RecursionError as error:
        raise InputError(f"{name} could not be read as {kind}: it is nested too deeply.") from error
    except Exception as error:
        detail = str(error).strip().partition("\n")[0][:160] or type(error).__name__
        raise InputError(f"{name} could not be read as {kind}: {detail}") from error
