"""Finds the newest SPAN file in a folder to which something else is writing."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from stat import S_ISREG

from exdate.errors import ExdateError
from exdate.margin.span import Edition, RiskFile, load_marginism, read_edition
from exdate.readers.limits import MIB, in_mib
from exdate.readers.unpacking import Source, Unpacker

logger = logging.getLogger(__name__)

# NSE's files are under 60 MiB, and parsing holds one in memory.
MAX_BYTES = 256 * MIB
_SUFFIXES = (".spn", ".xml", ".zip", ".gz")
_SCAN_SECONDS = 1.0

# Time of change and size.
_Stamp = tuple[int, int]


class RiskFolder:
    def __init__(self, folder: Path) -> None:
        load_marginism()
        if not folder.is_dir():
            raise ExdateError(f"{folder}: not a folder")
        self.newest: RiskFile | None = None
        self.refused = 0
        self._folder = folder
        self._tried: dict[Path, _Stamp] = {}
        self._listed: dict[Path, _Stamp] | None = None
        self._readable = True

    def watch(self, stop: threading.Event) -> None:
        while not stop.wait(_SCAN_SECONDS):
            self.scan()

    def scan(self) -> None:
        """A file that cannot be used is reported once, and tried again when it changes."""
        before, listed = self._listed, self._list()
        self._listed = listed
        self._tried = {path: stamp for path, stamp in self._tried.items() if path in listed}
        found: list[tuple[Edition, _Stamp, Path]] = []
        for path, stamp in listed.items():
            growing = before is not None and before.get(path) != stamp
            if not growing and self._tried.get(path) != stamp:
                self._tried[path] = stamp
                with self._reporting(path), _unpacked(path) as source:
                    found.append((read_edition(source.path, path.name), stamp, path))
        for edition, _, path in sorted(found, reverse=True):
            if self.newest and edition < self.newest.edition:
                return
            with self._reporting(path), _unpacked(path) as source:
                self.newest = RiskFile(source.path, path.name.encode(errors="replace").decode())
                logger.info("SPAN file loaded", extra={"file": path.name, "date": edition.date})
                return

    def _list(self) -> dict[Path, _Stamp]:
        try:
            paths = list(self._folder.iterdir())
        except OSError as error:
            if self._readable:
                logger.warning("the SPAN folder cannot be read", extra={"cause": str(error)})
            self._readable = False
            return {}
        self._readable, stamps = True, {}
        for path in paths:
            if path.suffix.lower() in _SUFFIXES and not path.name.startswith("."):
                with suppress(OSError):
                    if S_ISREG((status := path.stat()).st_mode):
                        stamps[path] = (status.st_mtime_ns, status.st_size)
        return stamps

    @contextmanager
    def _reporting(self, path: Path) -> Iterator[None]:
        try:
            yield
        except (ExdateError, OSError) as error:
            self.refused += 1
            logger.warning("SPAN file not used", extra={"file": path.name, "cause": str(error)})


@contextmanager
def _unpacked(path: Path) -> Iterator[Source]:
    with ExitStack() as cleanup:
        sources = Unpacker(cleanup).sources(path)
        named = [source for source in sources if source.name.lower().endswith(".spn")] or sources
        if len(named) != 1:
            raise ExdateError(f"{path.name}: holds {len(named)} files, and should hold one")
        if named[0].size > MAX_BYTES:
            raise ExdateError(f"{path.name}: is over the limit of {in_mib(MAX_BYTES)}")
        yield named[0]
