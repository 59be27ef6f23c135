"""What the XML formats share: safe parsing, paths that ignore namespaces, and sample encodings."""

import binascii
import re
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import numpy as np

import ecgfw
from ecgfw_kit.readers._stream import StreamReader
from ecgfw_kit.readers.binary import load
from ecgfw_kit.readers.fields import optional
from ecgfw_kit.tables import LARGEST_NUMBER, decode, encoding_of

Element: TypeAlias = Any

_MAX_TAGS = 5_000_000
_DECLARATION = re.compile(r"\s*<\?xml[^>]*>", re.IGNORECASE)
_ROOT = re.compile(
    r"(?>\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*+<(?:[\w.-]+:)?([\w.-]+)[\s/>]",
    re.DOTALL,
)
# Devices leave control characters in free text. As "?" they spoil only a number that holds one.
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r"))
_WITHOUT_CONTROLS = bytes.maketrans(_CONTROLS, b"?" * len(_CONTROLS))
_SEPARATORS = str.maketrans(",;", "  ")


class XmlReader(StreamReader):
    """A reader of the XML documents with one of some root elements."""

    roots: ClassVar[tuple[str, ...]]
    """The names of the root elements, in lower case."""

    def claim(self, path: Path, head: bytes) -> Path | None:
        """Return `path` if `head`, the file's first bytes, opens one of `roots`, or else `None`."""
        return path if root_name(head) in self.roots else None

    def document(self, path: Path) -> Element:
        """Return the root of the file at `path`, or raise `ReadError` if it is of another kind."""
        root = parse(path)
        if (name := str(root.tag).rpartition("}")[2]).lower() not in self.roots:
            raise ecgfw.ReadError(
                f"the XML root <{name[:40]}> is of no ECG format that the reader {self.name} knows"
            )
        return root


@lru_cache(maxsize=1)
def root_name(head: bytes) -> str | None:
    """Return the root element's name in lower case, if the bytes `head` start an XML document."""
    if b"<" not in head[:256]:
        return None
    found = _ROOT.match(decode(head))
    return found[1].lower() if found else None


def parse(path: Path) -> Element:
    """Return the root element of the XML file at `path`, or raise `ReadError` with the cause.

    The file is read in its actual encoding, whatever it declares. No DTD or entity is loaded.
    """
    from lxml import etree

    stored = load(path)
    content = stored.decode(encoding_of(stored), "replace").lstrip("\ufeff").rstrip("\0\x1a \t\r\n")
    if not content:
        raise ecgfw.ReadError("the file is empty")
    if not re.match(r"\s*<", content):
        raise ecgfw.ReadError("the content is not XML")
    if len(content) > _MAX_TAGS and content.count("<") > _MAX_TAGS:
        raise ecgfw.ReadError(f"the XML has more tags than the limit of {_MAX_TAGS:,}")
    if "<!ENTITY" in content:
        raise ecgfw.ReadError("the XML declares entities, which are never loaded")
    if declared := _DECLARATION.match(content):
        content = content[declared.end() :]
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    try:
        root = etree.fromstring(content.encode().translate(_WITHOUT_CONTROLS), parser)
    except etree.XMLSyntaxError as error:
        raise ecgfw.ReadError(f"the XML is cut short or damaged: {error.msg[:160]}") from None
    # An entity of a DTD that is not loaded would hide the text after it.
    for entity in root.iter(etree.Entity):
        if len((entity.getparent().text or "").strip()) > 200:
            raise ecgfw.ReadError(f"the XML uses the entity {entity.text}, which is never loaded")
    return root


@lru_cache(maxsize=256)
def _anywhere(path: str) -> str:
    return "/".join(step if step in ("", ".", "*") else "{*}" + step for step in path.split("/"))


def every(element: Element, path: str) -> list[Element]:
    """Return the elements at `path` below `element`, in whatever namespace."""
    return [] if element is None else list(element.iterfind(_anywhere(path)))


def first(element: Element, path: str) -> Element:
    """Return the first element at a path, or `None`."""
    return None if element is None else element.find(_anywhere(path))


def text(element: Element, *paths: str) -> str | None:
    """Return the first text at one of the `paths` below `element`; `a/b@c` is an attribute."""
    for path in paths:
        place, _, attribute = path.partition("@")
        if (found := first(element, place or ".")) is not None:
            value: str = (found.get(attribute) if attribute else found.text) or ""
            if value := value.strip():
                return value
    return None


def base64_bytes(encoded: str | None, what: str) -> bytes:
    """Decode base64 text, or raise a `ReadError` that calls it `what`.

    The `encoded` text may be broken into lines.
    """
    try:
        content = (encoded or "").encode("ascii").translate(None, b" \t\r\n")
        return binascii.a2b_base64(content, strict_mode=True)
    except ValueError:
        raise ecgfw.ReadError(f"{what} is not valid base64") from None


def base64_samples(encoded: str | None, what: str, dtype: str = "<i2") -> ecgfw.FloatArray:
    """Return the samples of the NumPy type `dtype` that are `encoded` in base64.

    If they are damaged, this raises a `ReadError` that calls them `what`.
    """
    content = base64_bytes(encoded, what)
    if len(content) % np.dtype(dtype).itemsize:
        raise ecgfw.ReadError(f"{what} ends in the middle of a sample")
    return np.frombuffer(content, dtype).astype(np.float64)


def listed_samples(listed: str | None, what: str) -> ecgfw.FloatArray:
    """Return the numbers that are `listed` with spaces or commas between them.

    If the list holds anything else, this raises a `ReadError` that calls it `what`.
    """
    listed = (listed or "").strip(", \t\r\n")
    if not listed:
        return np.empty(0)
    dtype = np.float64 if any(mark in listed for mark in ".eEnN") else np.int64  # That is faster.
    try:
        if "," in listed and re.search(r",\s*,", listed):
            raise ValueError
        with warnings.catch_warnings(action="error"):  # Before 2.3, NumPy only warns of bad text.
            values = np.fromstring(listed.translate(_SEPARATORS), dtype, sep=" ")
    except (ValueError, DeprecationWarning):
        raise ecgfw.ReadError(f"{what} holds something other than numbers") from None
    return np.where(np.abs(values) < LARGEST_NUMBER, values, np.nan)


def check_count(samples: ecgfw.FloatArray, stated: str | None, what: str) -> None:
    """Raise `ReadError` if a lead has no `samples`, or another number of them than is `stated`.

    The message calls the lead `what`.
    """
    if not len(samples):
        raise ecgfw.ReadError(f"{what} holds no samples")
    if (count := optional(stated)) and count != len(samples):
        raise ecgfw.ReadError(f"{what} holds {len(samples)} samples, not the stated {count:g}")
