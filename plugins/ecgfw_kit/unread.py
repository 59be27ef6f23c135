"""Says what a file that no reader knows seems to be, and what to do about it."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ecgfw import ReadError
from ecgfw_kit import archives
from ecgfw_kit.readers._stream import MAX_CHANNELS
from ecgfw_kit.readers.xml import root_name
from ecgfw_kit.tables import decode, find_dialect

__all__ = ["NOTHING", "Guess", "guess"]

NOTHING = "Nothing."
"""The advice on a file that is plainly no ECG."""


class Guess(NamedTuple):
    """What a file seems to be."""

    seems_to_be: str
    may_be_ecg: bool = False
    what_to_do: str = NOTHING


_EXPORT = "Export it from its program as EDF or text."
_UNPACK = "Unpack it, or pack it as .zip."
_ASK = "If it is an ECG, export it in a format that `ecgfw plugins` lists, or write a reader."
_NO_DIGITISING = "ecgfw reads no pictures. If it shows an ECG, export the signal as XML or DICOM."
_PICTURE = Guess("a picture", False, _NO_DIGITISING)
_ARCHIVE = Guess("an archive other than .zip", True, _UNPACK)
_ARRAYS = Guess(
    "arrays that show no wave", False, "If one is an ECG, name it with --set array.variable=."
)
_ANNOTATIONS = Guess("annotations of an ECG")
_BY_CONTENT = {
    rb"%PDF": Guess("a PDF", True, _NO_DIGITISING),
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*": _PICTURE,
    rb".{128}DICM": Guess("a DICOM file without a waveform", False, _NO_DIGITISING),
    rb"7z\xbc\xaf|Rar!|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar": _ARCHIVE,
    rb"RIFF....WAVE": Guess("a WAV sound file", True, "If it is an ECG, save it as CSV or EDF."),
    rb"PAR1|ARROW1": Guess("a Parquet or Arrow table", True, "If it is an ECG, save it as CSV."),
    rb"\x93NUMPY|\x89HDF|MATLAB ": _ARRAYS,
}
_BY_SUFFIX = {
    ".acq": Guess("a Biopac AcqKnowledge recording", True, _EXPORT),
    ".adicht .adidat": Guess("a LabChart recording", True, "Export it from LabChart as text."),
    ".gdf .xdf .vhdr .eeg .smr .smrx .tdms .cnt .fif": Guess("a signal recording", True, _EXPORT),
    ".pkl .pickle .rds .rdata .xls .ods": Guess(
        "saved data", True, "If it is an ECG, save it as CSV, XLSX or .npy."
    ),
    ".dat .bin .raw": Guess(
        "samples without a header",
        True,
        "If it is WFDB, put its .hea beside it; if it is from an Edan SE-601, use --reader edan.",
    ),
    ".atr .qrs .anno .ann": _ANNOTATIONS,
    ".npz .mat": _ARRAYS,
    ".xlsx .xlsm": Guess("a workbook without samples", False, "If it has, use --reader table."),
    ".doc .docx .odt .rtf .ppt .pptx .html .htm .svg": Guess("a document"),
}
_TABLE_OF_NUMBERS = Guess(
    "a table of numbers",
    True,
    "If it is an ECG, run it with --reader table, which asks for what the table does not state.",
)
_SEARCHED_BYTES = 2**18
_SAMPLES = re.compile(r"(?<![\d.])(?:-?\d{1,9}(?:\.\d{1,20})?[\s,;]{1,20}){200}")
_BASE64 = re.compile(r"[>\"]\s*+(?:[A-Za-z0-9+/]\s{0,40}+){600}")
_FEWEST_ROWS = 30


def guess(path: Path) -> Guess:
    """Tell from its name and first bytes what the file at `path` is, which no reader claims."""
    if path.name.startswith((".", "~$")):
        return Guess("a hidden file")
    try:
        path = archives.unpacked(path)
        if not path.is_file():
            return Guess("no regular file")
        if archives.is_zip(path):
            archives.members(path)
            return Guess("a zip without ECGs")
        head = archives.first_bytes(path, _SEARCHED_BYTES)
    except (ReadError, OSError) as error:
        return Guess("an archive that cannot be opened", True, f"Check it: {error}.")
    if not head:
        return Guess("an empty file")
    for pattern, found in _BY_CONTENT.items():
        if re.match(pattern, head, re.DOTALL):
            return found
    for suffixes, found in _BY_SUFFIX.items():
        if path.suffix.lower() in suffixes.split():
            return found
    if "\0" not in (text := decode(head))[:512]:
        return _of_text(text, root_name(head[:16384]))
    with suppress(ValueError):
        if path.with_suffix(".hea").is_file():
            return _ANNOTATIONS
    return Guess("an unknown binary file", False, _ASK)


def _of_text(text: str, xml_root: str | None) -> Guess:
    if xml_root or text.lstrip().startswith(("{", "[{", "[[", "[\n")):
        kind = f"XML with the root <{xml_root[:40]}>" if xml_root else "JSON"
        if _SAMPLES.search(text) or _BASE64.search(text):
            return Guess(f"{kind} that holds waveforms", True, _ASK)
        if re.search("ecg|ekg|cardio", xml_root or ""):
            return Guess(f"{kind}, which names an ECG", True, _ASK)
        return Guess(f"{kind}, without waveforms")
    lines = [line for line in text.split("\n") if line.strip()]
    if re.match(r"\W?file\b", text):
        return Guess("a table of results, or a list of files")
    row = lines[len(lines) // 2] if lines else ""
    if (width := find_dialect([row[:2000]]).count_values(row)) > MAX_CHANNELS:
        wide = f"a table of {width} numeric columns, more than the limit of {MAX_CHANNELS}"
        return Guess(wide, True, "If it is an ECG, save the time and the leads on their own.")
    lines = [line[:2000] for line in lines]
    body = lines[len(lines) // 2 : -1][:_FEWEST_ROWS] or lines
    dialect = find_dialect(body)
    numbers = sum(map(dialect.count_values, body))
    cells = sum(sum(map(bool, dialect.cells(line))) for line in body)
    is_long = len(lines) >= _FEWEST_ROWS or numbers > 10 * _FEWEST_ROWS
    return _TABLE_OF_NUMBERS if is_long and numbers > 0.8 * cells else Guess("text")
