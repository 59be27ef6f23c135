"""From the paths that a user gives to the recordings in them."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePath
from typing import NamedTuple

from ecgfw import ReadError, Settings, UsageError
from ecgfw_kit import archives
from ecgfw_kit.corrections import SUFFIX as SIDECAR_SUFFIX
from ecgfw_kit.opening import Readers

_LONGEST_STEM_BYTES = 180  # File systems allow 255; marks and endings need the rest.


class Listed(NamedTuple):
    """A file that may belong to a recording."""

    path: Path
    named: bool
    """Whether the user named it, and not only its folder."""


def find_recordings(
    paths: Iterable[str | os.PathLike[str]],
    settings: Settings | None = None,
    *,
    skipped: Callable[[Path], None] = lambda path: None,
    ignore: Path | None = None,
) -> Iterator[Path]:
    """Yield the main file of each recording once, in input order and by name within a folder.

    Args:
        paths: Files and folders. A zip is searched like a folder, and an array of many ECGs gives a
            path for each. A file that is named outright is always yielded, so that reading it
            reports what is wrong.
        settings: They choose the readers and their options.
        skipped: Called for each file in a folder that is plainly no ECG.
        ignore: A folder, usually that of the output, which is not searched unless it is itself one
            of `paths`.
    """
    readers, given = Readers(settings or Settings()), [Path(path) for path in paths]
    is_new = first_sight(len(given))
    for file in listing(given, readers, ignore):
        if not (found := recordings(file, readers)[0]):
            skipped(file.path)
        yield from (path for path in found if is_new(str(path)))


def listing(paths: Iterable[Path], readers: Readers, ignore: Path | None) -> Iterator[Listed]:
    """Yield every file among and below some paths, opening none but zips."""
    given = [readers.completed(path) for path in paths]
    for path in given:
        if not path.exists() and (archives.is_zip(path.parent) or not path.parent.is_file()):
            raise UsageError(f"{path}: no such file or folder.")
    for path in given:
        if not path.is_dir():
            yield from _unzipped(Listed(path, named=True))
            continue
        for file in _walk(path, ignore and ignore.resolve(), frozenset()):
            yield from _unzipped(Listed(file, named=False))


def recordings(file: Listed, readers: Readers) -> tuple[Sequence[Path], str]:
    """Ask the readers which recording a file belongs to, or which it holds; none if no ECG.

    The name of the reader that claims it comes second.
    """
    path, named = file
    if not named and path.name.startswith("."):
        return (), ""
    try:
        claimed = None if archives.is_zip(path) else readers.claim(path)
    except ReadError:
        return [path] if named else (), ""
    except OSError:
        return [path], ""
    if claimed:
        return readers.parts(*claimed), claimed[0].name
    is_expected = named or archives.unpacked(path).suffix.lower() in readers.suffixes
    return [path] if is_expected else (), ""


def _unzipped(file: Listed) -> Iterator[Listed]:
    """Yield the files in a zip, or the file itself if it is none or cannot be opened."""
    members = []
    if archives.is_zip(file.path) and (file.named or not file.path.name.startswith(".")):
        with suppress(ReadError, OSError):
            members = archives.members(file.path)
    if not members:
        yield file
    for member in members:
        if not member.name.endswith(SIDECAR_SUFFIX):
            yield from _unzipped(Listed(member, named=False))


def first_sight(inputs: int) -> Callable[[str], bool]:
    """Return a function that tells whether it is given a file for the first time."""
    # Hashes only, by folder, and kept only while they can recur: millions would weigh on memory.
    seen: dict[PurePath, set[int]] = {}
    plain_folder = lru_cache(maxsize=1)(plain)

    def is_new(file: str) -> bool:
        nonlocal seen
        above, name = os.path.split(file)
        folder = plain_folder(above)
        if inputs == 1 and folder not in seen:
            seen = {each: seen[each] for each in folder.parents if each in seen}
        names, key = seen.setdefault(folder, set()), hash(os.path.normcase(name))
        new = key not in names
        names.add(key)
        return new

    return is_new


def common_folder(inputs: Iterable[Path]) -> str:
    """Return the deepest folder that holds every input, or nothing if they share no drive."""
    try:
        held = map(archives.on_disk, inputs)
        return os.path.commonpath([plain(p if p.is_dir() else p.parent) for p in held])
    except ValueError:
        return ""


def output_names(file: str, root: str, ending: str = "") -> Iterator[str]:
    """Yield ever longer names for a row's files: `a/ecg`, `a/ecg_xml`, `a/ecg_xml_2` and so on.

    A name is the path of `file` below the folder `root`, with `ending` added.
    """
    below = PurePath(*plain(file).parts[len(PurePath(root).parts) or 1 :] or ["_"])
    stem = below.stem
    while len(os.fsencode(stem)) > _LONGEST_STEM_BYTES:
        stem = stem[:-1]
    start = "/".join([*below.parts[:-1], stem])
    kind = f"_{below.suffix[1:9]}" if below.suffix else ""
    for mark in itertools.chain(("", kind), (f"{kind}_{n}" for n in itertools.count(2))):
        yield f"{start}{mark}{ending}"


def plain(path: str | Path) -> PurePath:
    """Make a path absolute and free of `..`, but keep the names of its links."""
    return PurePath(os.path.abspath(path))  # noqa: PTH100


def _walk(folder: Path, ignore: Path | None, parents: frozenset[Path]) -> Iterator[Path]:
    real = folder.resolve()
    if real in parents or (parents and real == ignore):
        return
    try:
        if archives.on_disk(folder) != folder:  # A folder in a zip.
            found = sorted((entry.name, entry.is_dir()) for entry in folder.iterdir())
        else:
            with os.scandir(folder) as entries:
                found = sorted((entry.name, entry.is_dir()) for entry in entries)
    except OSError:
        yield folder  # Reading it reports the cause.
        return
    for name, is_folder in found:
        if is_folder and not name.startswith("."):
            yield from _walk(folder / name, ignore, parents | {real})
        elif not is_folder and not name.endswith(SIDECAR_SUFFIX):
            yield folder / name
