"""`ecgfw.convert`, for one ECG or a folder of them."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Unpack

import ecgfw
from ecgfw_convert._many import Converting
from ecgfw_convert._one import WRITERS, convert_one
from ecgfw_kit.archives import on_disk
from ecgfw_run import execute

_SUFFIXES = {"csv": ".csv", "wfdb": ".hea", "edf": ".edf"}


def convert(
    file: str | PathLike[str],
    out: str | PathLike[str],
    settings: ecgfw.Settings | None = None,
    *,
    to: str | None = None,
    jobs: int | None = None,
    on_note: Callable[[str], None] = lambda note: None,
    progress: Callable[[ecgfw.RunResult], None] = lambda so_far: None,
    **choices: Unpack[ecgfw.Choices],
) -> list[Path]:
    """Write the unfiltered signal of ECGs, without name, ID, age, sex, date or device.

    Args:
        file: An ECG; or a folder, a zip or an array of many.
        out: For one ECG, a file that ends in `.csv`, `.hea` (WFDB) or `.edf`. For many, a folder,
            in which `converted.csv` says what became of each.
        settings: Those of the readers matter.
        to: The format of the files in a folder `out`: `csv` (the default), `wfdb` or `edf`.
        jobs: The number of workers for many ECGs; one for each core if not given.
        on_note: Receives the reader's notes on one ECG, or the count of a folder's skipped files.
        progress: Called with the counts so far, while many ECGs are converted.
        **choices: Shortcuts for settings, such as `reader=` and `set=`.

    Returns:
        The new files.

    Raises:
        UsageError: An input is missing or would be replaced, or `out` cannot be written.
        ReadError: An ECG cannot be read. Any others have been written all the same.
    """
    file, out, settings = Path(file), Path(out), ecgfw.Settings.load(settings, **choices)
    if not (on_disk(file).exists() or file.with_name(f"{file.name}.hea").exists()):
        raise ecgfw.UsageError(f"{file}: no such file or folder.")
    if to is not None and to not in _SUFFIXES:
        raise ecgfw.UsageError(f"Unknown format '{to}'. Choose from: {', '.join(_SUFFIXES)}.")
    if out.suffix.lower() in WRITERS:
        if file.is_dir() or to:
            raise ecgfw.UsageError(f"{out}: for many ECGs or with --to, OUT must be a folder.")
        return convert_one(ecgfw.FileAnalyzer(settings), file, out, on_note)
    if out.suffix and not (to or file.is_dir() or out.is_dir()):
        raise ecgfw.UsageError(f"{out}: the name must end in .csv, .hea (WFDB) or .edf.")
    suffix = _SUFFIXES[to or "csv"]
    job = Converting(settings, suffix)
    result = execute(job, file, out, jobs=jobs, timeout_s=float("inf"), progress=progress)
    if result.skipped:
        on_note(result.about_skipped(listed=True))
    rows = list(result.rows())
    if failures := [row["message"] for row in rows if row["status"] == "failed"]:
        raise ecgfw.ReadError(
            f"{len(failures)} of {len(rows)} ECGs could not be converted; "
            f"{out / result.table.name} lists them. The first: {failures[0]}"
        )
    written = (out / str(row["written"]) for row in rows)
    endings = (".hea", ".dat") if to == "wfdb" else (suffix,)
    return [path.with_suffix(ending) for path in written for ending in endings]
