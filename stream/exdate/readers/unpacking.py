"""Opens archives and pipes into plain files, within the limits.

Unpacking goes to disk before reading starts. So a damaged or oversized archive is refused before
any of its messages is used, and a reader can look through a file twice.
"""

import gzip
import lzma
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from exdate.errors import ExdateError
from exdate.readers import limits
from exdate.readers.limits import MIB, in_mib

STANDARD_INPUT = "standard input"

# RuntimeError is how zipfile reports a password, and a method that it does not know.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)
_WORKBOOK_PARTS = {"xl/workbook.xml", "META-INF/manifest.xml"}
_LITTER = ("._", ".DS_Store", "Thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Source:
    """A plain file on disk, and the name by which the user knows it."""

    name: str
    path: Path

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    def head(self, size: int) -> bytes:
        with self.path.open("rb") as stream:
            return stream.read(size)


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = "it needs a password" if "encrypted" in str(error) else error
        raise ExdateError(f"{name}: cannot be unpacked: {cause}") from None


class Unpacker:
    """Unpacks one of the files given. What it writes lasts until `cleanup` closes."""

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._folder: Path | None = None
        self._written = 0
        self._members = 0
        self._room = limits.MAX_FILE_BYTES
        self._too_much = f"is over the limit of {in_mib(limits.MAX_FILE_BYTES)}"

    def sources(self, path: Path) -> list[Source]:
        try:
            source = self._on_disk(path)
            size = source.size
            self._spend(source.name, size if source.path == path else 0)
            by_ratio = max(limits.ANY_RATIO_BYTES, size * limits.MAX_UNPACK_RATIO)
            self._room = min(by_ratio, limits.MAX_UNPACKED_BYTES)
            self._too_much = f"unpacks to more than the limit of {in_mib(self._room)}"
            if by_ratio < limits.MAX_UNPACKED_BYTES:
                self._too_much += " for an archive of its size"
            return list(self._unpack(source, 0))
        except OSError as error:
            raise ExdateError(f"{path}: {error.strerror or error}") from None

    def _on_disk(self, path: Path) -> Source:
        if str(path) == "-":
            return self._copy(STANDARD_INPUT, sys.stdin.buffer)
        # A name that is not valid Unicode could not be written into a message.
        name = str(path).encode(errors="replace").decode()
        if path.is_file():
            return Source(name, path)
        with path.open("rb") as pipe:
            return self._copy(name, pipe)

    def _unpack(self, source: Source, depth: int) -> Iterator[Source]:
        magic = source.head(4)
        if not magic.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
            yield source
            return
        if depth > limits.MAX_NESTING:
            raise ExdateError(
                f"{source.name}: archives are nested past the limit of {limits.MAX_NESTING}"
            )
        with refusing_damage(source.name):
            if magic.startswith(b"PK"):
                inside = self._unzip(source)
            else:
                with gzip.open(source.path) as stream:
                    inside = [self._copy(source.name, stream)]
        for inner in inside:
            yield from [source] if inner is source else self._unpack(inner, depth + 1)

    def _unzip(self, source: Source) -> list[Source]:
        with zipfile.ZipFile(source.path) as archive:
            members = [member for member in archive.infolist() if not _is_litter(member)]
            self._members += len(members)
            if self._members > limits.MAX_MEMBERS:
                raise ExdateError(
                    f"{source.name}: holds more files than the limit of {limits.MAX_MEMBERS}"
                )
            declared = sum(member.file_size for member in members)
            if declared > self._room:
                raise ExdateError(f"{source.name}: {self._too_much}")
            if _WORKBOOK_PARTS & {member.filename for member in members}:
                self._spend(source.name, declared)
                return [source]
            if not members:
                raise ExdateError(f"{source.name}: the archive is empty")
            inside = []
            for member in members:
                with archive.open(member) as stream:
                    inside.append(self._copy(f"{source.name}:{member.filename}", stream))
            return inside

    def _copy(self, name: str, stream: IO[bytes] | gzip.GzipFile) -> Source:
        if self._folder is None:
            scratch = tempfile.TemporaryDirectory(prefix="exdate-")
            self._folder = Path(self._cleanup.enter_context(scratch))
        # Numbered, because a member's own name could lead out of the folder.
        self._written += 1
        path = self._folder / str(self._written)
        with path.open("wb") as copy:
            while chunk := stream.read(MIB):
                self._spend(name, len(chunk))
                copy.write(chunk)
        return Source(name, path)

    def _spend(self, name: str, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise ExdateError(f"{name}: {self._too_much}")


def _is_litter(member: zipfile.ZipInfo) -> bool:
    name = member.filename
    return name.endswith("/") or PurePosixPath(name).name.startswith(_LITTER)
