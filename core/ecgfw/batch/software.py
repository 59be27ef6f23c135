"""Which software makes the numbers, and how two descriptions of it differ."""

import hashlib
import json
import platform
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from ecgfw.components import Component
from ecgfw.registry import Entry

# Those whose version can move a number.
_LIBRARIES = ("ecgfw", "numpy", "scipy", "pywavelets", "onnxruntime", "wfdb", "pydicom")
_DIFFERENCES_SHOWN = 3


def describe(entries: Iterable[Entry[type[Component]]]) -> dict[str, Any]:
    """Return the versions of the libraries and of some components, and hashes of their code.

    The hashes tell apart what versions do not: two states of one working copy.
    """
    by_name = {entry.item.name: entry for entry in entries}
    packages = {"ecgfw", *(entry.item.__module__.partition(".")[0] for entry in by_name.values())}
    return {
        "software": dict(_versions()),
        "components": {
            name: {
                "kind": entry.item.kind,
                "distribution": entry.origin.distribution,
                "version": entry.origin.version,
            }
            for name, entry in by_name.items()
        },
        "sources": {package: _source_hash(package) for package in sorted(packages)},
    }


@cache
def _versions() -> Mapping[str, str]:
    versions = {"python": ".".join(platform.python_version_tuple()[:2])}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


@cache
def _source_hash(package: str) -> str:
    """Hash a package's Python files, whatever their place and line ends."""
    module = sys.modules.get(package)
    files = [file for root in getattr(module, "__path__", ()) for file in Path(root).rglob("*.py")]
    digests = []
    for file in files or [Path(getattr(module, "__file__", None) or "")]:
        with suppress(OSError):  # Such as code in a zip file: its version has to do.
            digests.append(hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest())
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()[:12]


def differences(old: Any, new: Any, place: str = "") -> Iterator[str]:
    """Name each entry in which two descriptions differ."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in {**old, **new}:
            yield from differences(old.get(key), new.get(key), f"{place}.{key}")
    elif old != new:
        yield f"{place[1:].removeprefix('settings.')}: {_short(old)} → {_short(new)}"


def _short(value: Any) -> str:
    if isinstance(value, Mapping):
        return "present"
    return "none" if value is None else json.dumps(value)


def summarize(changes: Iterable[str]) -> str:
    """Join the first few differences. No difference gives empty text."""
    found = list(changes)
    more = len(found) - _DIFFERENCES_SHOWN
    return "; ".join(found[:_DIFFERENCES_SHOWN]) + (f"; and {more} more" if more > 0 else "")
