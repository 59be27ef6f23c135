"""Files inside `.zip` and `.gz`, which are unpacked into memory and never to disk.

A file in a zip has the path `study.zip/visit1/a.xml`, as if the zip were a folder. A `.gz` keeps
its own path. `unpacked` turns either into a `Path` that a reader can use like any other.
"""

import errno
import gzip
import io
import os
import zipfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from stat import S_IFDIR, S_IFREG
from typing import IO, TYPE_CHECKING, Any, Self

from ecgfw import ReadError

__all__ = [
    "first_bytes",
    "is_zip",
    "located",
    "members",
    "on_disk",
    "packed",
    "state_of",
    "unpacked",
]

if TYPE_CHECKING:
    _SystemPath = Path
else:
    _SystemPath = type(Path())  # Before Python 3.12, only this can be subclassed.

_LARGEST_BYTES = 10**9
_LARGEST_RATIO = 200
_ANY_RATIO_BYTES = 16 * 10**6  # A small file may pack however well.
_DEEPEST_ZIPS = 3
# How many unpacked files are kept; they count as small if all together are.
_KEPT_SMALL_FILES, _KEPT_LARGE_FILES, _SMALL_BYTES = 64, 4, 64 * 10**6
_recent: dict[object, bytes] = {}


def located(path: Path) -> Path:
    """Return a path on which `is_file`, `open` and the like work even if it leads into a zip."""
    if ".zip" in str(path).lower() and _holder(_InZip(path)):
        return _InZip(path)
    return Path(path) if isinstance(path, _Virtual) else path


def unpacked(path: Path) -> Path:
    """Return `path` as `located` does, but show `a.xml.gz` as `a.xml`.

    The `.gz` files beside it are shown likewise.
    """
    if ".gz" not in str(path := located(path)).lower():
        return path
    if _is(path, ".gz"):
        return _InGzip(path.with_suffix(""))
    return _InGzip(path.parent.with_suffix(""), path.name) if _is(path.parent, ".gz") else path


def packed(path: Path) -> Path:
    """Return the path under which users know a file that `unpacked` has shown to a reader."""
    return (path.source() or located(path)) if isinstance(path, _InGzip) else path


def on_disk(path: Path) -> Path:
    """Return the file that holds an ECG of a zip or an array, and any other path as it is."""
    path = Path(packed(path)) if isinstance(path, _Virtual) else path
    if os.path.isdir(os.path.dirname(path) or "."):  # noqa: PTH112, PTH120
        return path
    return next((above for above in path.parents if above.is_file()), path)


def is_zip(path: Path) -> bool:
    """Tell whether a `located` path is that of a zip. Workbooks and `.npz` files do not count."""
    return _is(path, ".zip")


def members(archive: Path) -> list[Path]:
    """List the files in the zip `archive`, in order of name.

    Raises `ReadError` if it is damaged or past the limits.
    """
    return [_InZip(archive, *parts) for parts in sorted(_index(_InZip(archive)).files)]


def first_bytes(path: Path, count: int) -> bytes:
    """Return the first `count` bytes at a `path` from `unpacked`, without unpacking the rest."""
    with _stream(path) if isinstance(path, _Virtual) else path.open("rb") as stream:
        return stream.read(count)


def state_of(path: Path) -> tuple[object, ...]:
    """Return a key under which to cache what is read from the file at `path`.

    It changes with the file, and with the process, since a forked one must not share an open file.
    """
    own = path.stat()
    return str(path), own.st_ino, own.st_size, own.st_mtime_ns, own.st_ctime_ns, os.getpid()


def _is(path: Path, suffix: str) -> bool:
    return path.suffix.lower() == suffix and path.is_file()


class _Virtual(_SystemPath):
    """A path whose content may be in memory. The paths made from it are of its own class."""

    def exists(self, **_: Any) -> bool:
        return self.is_file() or self.is_dir()

    def open(  # type: ignore[override]
        self,
        mode: str = "r",
        buffering: int = -1,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
    ) -> IO[Any]:
        if mode.strip("rbt"):
            raise PermissionError(errno.EROFS, "Nothing is written into an archive", str(self))
        stream = self._bytes()
        return stream if "b" in mode else io.TextIOWrapper(stream, encoding, errors, newline)

    def _bytes(self) -> IO[bytes]:
        raise NotImplementedError


class _InZip(_Virtual):
    def is_file(self, **_: Any) -> bool:
        holder = _holder(self)
        return _parts(self, holder) in _index(holder).files if holder else Path(self).is_file()

    def is_dir(self, **_: Any) -> bool:
        holder = _holder(self)
        return _parts(self, holder) in _index(holder).folders if holder else Path(self).is_dir()

    def iterdir(self) -> Generator[Self, None, None]:
        if holder := self if is_zip(self) else _holder(self):
            names = list(_index(holder).folders.get(_parts(self, holder), ()))
        else:
            names = [file.name for file in Path(self).iterdir()]
        yield from (self / name for name in names)

    def stat(self, **_: Any) -> os.stat_result:
        if not (holder := _holder(self)):
            return Path(self).stat()
        return _status(holder, None if self.is_dir() else self.entry().file_size)

    def entry(self) -> zipfile.ZipInfo:
        holder = _holder(self)
        if not holder or not (entry := _index(holder).files.get(_parts(self, holder))):
            raise FileNotFoundError(errno.ENOENT, "No such file in the archive", str(self))
        return entry

    def _bytes(self) -> IO[bytes]:
        if not _holder(self):
            return Path(self).open("rb")
        entry = self.entry()
        _check(self, entry.file_size, entry.compress_size)
        return io.BytesIO(_content(self, self, entry.compress_size))


class _InGzip(_Virtual):
    def source(self) -> Path | None:
        """Return the `.gz` that holds this file, if there is one."""
        own = (located(Path(f"{self}{suffix}")) for suffix in (".gz", ".GZ"))
        return next((file for file in own if file.is_file()), None)

    def is_file(self, **_: Any) -> bool:
        return packed(self).is_file()

    def is_dir(self, **_: Any) -> bool:
        return located(self).is_dir()

    def iterdir(self) -> Generator[Self, None, None]:
        files = _InZip(self).iterdir()
        names = (file.stem if file.suffix.lower() == ".gz" else file.name for file in files)
        yield from (self / name for name in dict.fromkeys(names))

    def stat(self, **_: Any) -> os.stat_result:
        if not (source := self.source()):
            return located(self).stat()
        return _status(source, len(_content(self, source, source.stat().st_size)))

    def _bytes(self) -> IO[bytes]:
        if not (source := self.source()):
            return located(self).open("rb")
        return io.BytesIO(_content(self, source, source.stat().st_size))


class _Index:
    """A zip's files and folders, by the parts of their paths."""

    def __init__(self, path: _InZip) -> None:
        if sum(map(is_zip, path.parents)) >= _DEEPEST_ZIPS:
            raise ReadError(f"the zips are nested deeper than the limit of {_DEEPEST_ZIPS}")
        with _unpacking(path):
            self.archive = zipfile.ZipFile(path.open("rb") if _holder(path) else str(path))
        entries = [each for each in self.archive.infolist() if not each.filename.endswith("/")]
        if sum(entry.compress_size for entry in entries) > path.stat().st_size:
            raise ReadError("the files in the zip overlap, so it is damaged or made to do harm")
        self.files: dict[tuple[str, ...], zipfile.ZipInfo] = {}
        self.folders: dict[tuple[str, ...], dict[str, None]] = {}
        for number, entry in enumerate(entries, 1):
            # No name may lead out of the archive, since output files are named after it.
            steps = entry.filename.replace("\\", "/").replace(":", "_").split("/")
            parts = tuple(step for step in steps if step.strip(".")) or ("unnamed",)
            if parts in self.files:
                parts = (f"copy {number}", *parts)
            self.files[parts] = entry
            for depth, name in enumerate(parts):
                self.folders.setdefault(parts[:depth], {})[name] = None


def _holder(path: _InZip) -> _InZip | None:
    """Return the innermost zip that a path leads through."""
    holder = None
    for above in (each for each in reversed(path.parents) if each.suffix.lower() == ".zip"):
        if _parts(above, holder) in _index(holder).files if holder else Path(above).is_file():
            holder = above
    return holder


def _parts(path: Path, holder: Path) -> tuple[str, ...]:
    return path.parts[len(holder.parts) :]


def _index(path: _InZip) -> _Index:
    return _read_index(path, state_of(path))


@lru_cache(maxsize=2 * _DEEPEST_ZIPS)
def _read_index(path: _InZip, _state: object) -> _Index:
    return _Index(path)


def _status(archive: Path, size: int | None) -> os.stat_result:
    """Describe a file of some size in an archive, or a folder, with the archive's times."""
    own = archive.stat()
    times = {name: getattr(own, name) for name in dir(own) if "time" in name}
    extra = {name: time for name, time in times.items() if name.endswith("_ns")}
    kind = S_IFDIR if size is None else S_IFREG
    return os.stat_result((kind | 0o444, *own[1:6], size or 0, *own[7:]), extra)


def _check(path: Path, size: int, packed_size: int) -> None:
    if size > _LARGEST_BYTES:
        raise ReadError(f"{path.name} unpacks to more than the limit of 1 GB; unpack it to disk")
    if size > max(_LARGEST_RATIO * packed_size, _ANY_RATIO_BYTES):
        raise ReadError(
            f"{path.name} unpacks to more than the limit of {_LARGEST_RATIO} times its packed "
            "size; if you trust it, unpack it to disk"
        )


def _content(path: Path, source: Path, packed_size: int) -> bytes:
    """Unpack a file. The last few are kept, since a reader opens its files again and again."""
    key = (type(path), state_of(source))
    if (content := _recent.pop(key, None)) is None:
        _check(path, packed_size, packed_size)
        allowed = min(max(_LARGEST_RATIO * packed_size, _ANY_RATIO_BYTES), _LARGEST_BYTES)
        with _stream(path) as stream:
            content = stream.read(allowed + 1)
        _check(path, len(content), packed_size)
    for old in list(_recent):
        size = len(content) + sum(map(len, list(_recent.values())))
        most = _KEPT_LARGE_FILES if size > _SMALL_BYTES else _KEPT_SMALL_FILES
        if size > _LARGEST_BYTES or len(_recent) >= most:
            _recent.pop(old, None)
    _recent[key] = content
    return content


@contextmanager
def _stream(path: Path) -> Iterator[IO[bytes] | gzip.GzipFile]:
    with ExitStack() as stack:
        if isinstance(path, _InGzip) and (source := path.source()):
            stream = stack.enter_context(source.open("rb"))
            stack.enter_context(_unpacking(source))
            yield stack.enter_context(gzip.GzipFile(fileobj=stream))
        elif isinstance(path, _InZip) and (holder := _holder(path)):
            entry = path.entry()
            if entry.flag_bits & 1:
                raise ReadError(f"{path.name} is locked with a password; unpack it first")
            # Python unpacks the other methods without any bound on the size.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ReadError(f"{path.name} is packed by an unusual method; unpack it first")
            stack.enter_context(_unpacking(holder))
            yield stack.enter_context(_index(holder).archive.open(entry))
        else:
            yield stack.enter_context(path.open("rb"))


@contextmanager
def _unpacking(archive: Path) -> Iterator[None]:
    try:
        yield
    except (ReadError, PermissionError):
        raise
    except Exception as error:  # zipfile, gzip and zlib each have errors of their own.
        raise ReadError(f"{archive.name} is cut short, damaged or no archive ({error})") from None
