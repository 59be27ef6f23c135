"""Header fields: numbers that must be right, and metadata that may be missing."""

import math
import re
from datetime import date, datetime
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, BeforeValidator

import ecgfw
from ecgfw_kit.readers.leads import mv_per_count
from ecgfw_kit.tables import LARGEST_NUMBER, decode

SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microseconds"), 1e-6),
    "ns": 1e-9,
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
}
SEX_CODES = {1: "male", 2: "female"}
_SEXES: dict[str, Literal["female", "male"]] = {
    **dict.fromkeys(("f", "female", "woman"), "female"),
    **dict.fromkeys(("m", "male", "man"), "male"),
}
_OLDEST_YEARS = 125
_DAYS_PER_YEAR = 365.2425
# By how the unit starts.
_YEARS_PER_UNIT = {
    "y": 1.0,
    "a": 1.0,
    "m": 1 / 12,
    "w": 7 / _DAYS_PER_YEAR,
    "d": 1 / _DAYS_PER_YEAR,
    "h": 1 / 24 / _DAYS_PER_YEAR,
    "mi": 1 / 60 / 24 / _DAYS_PER_YEAR,
}
# Devices write 0, 999, 29999 or 32767 for what they did not measure.
_MEASURED = {
    "hr_bpm": (1, 400),
    "pr_ms": (1, 900),
    "qrs_ms": (1, 600),
    "qt_ms": (1, 1500),
    "qtc_ms": (1, 1500),
}
_FIRST_ECG_YEAR = 1900
_HARMLESS_BAND_HZ = (0.67, 100.0)

_Stated: TypeAlias = str | float | None


def _check_voltage(unit: str | None) -> str | None:
    if unit is not None and not mv_per_count(unit):
        raise ValueError("must be mV, uV or V, after a number if need be")
    return unit


VoltageUnit: TypeAlias = Annotated[str | None, AfterValidator(_check_voltage)]
"""The type of an option that gives a unit."""


LeadNames: TypeAlias = Annotated[
    tuple[str, ...] | None,
    BeforeValidator(lambda names: names.split(",") if isinstance(names, str) else names),
]
"""The type of an option that lists leads, also as `I,II,V5`."""


def padded_text(content: bytes) -> str:
    """Return the text in a field whose `content` is filled up with zeros or spaces."""
    text = content.partition(b"\0")[0]
    # Without the space, a last letter of Windows-1252 would pass for UTF-8 that was cut off.
    return (text.decode() if text.isascii() else decode(text + b" ")).strip()


def rate_hz(interval_s: float) -> float:
    """Return the rate in Hz of samples that are `interval_s` seconds apart.

    It is a whole number if the rounding of the interval explains the rest.
    """
    if (rate := 1 / max(interval_s, 1e-12)) > 1 and math.isclose(rate, round(rate), rel_tol=2e-5):
        return float(round(rate))
    return rate


def optional(value: _Stated) -> float | None:
    """Return a field's `value` as a number of a size that arithmetic is safe with, or `None`."""
    try:
        parsed = float(value.replace(",", ".") if isinstance(value, str) else value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    return parsed if parsed == 0 or 1 / LARGEST_NUMBER < abs(parsed) < LARGEST_NUMBER else None


def number(value: _Stated, what: str) -> float:
    """Return a field's `value` as a number, or raise a `ReadError` that calls it `what`."""
    if (parsed := optional(value)) is not None:
        return parsed
    if value is None or value == "":
        raise ecgfw.ReadError(f"{what} is not stated")
    raise ecgfw.ReadError(f"{what} is '{str(value)[:20]}', which is no number")


def positive(value: _Stated, what: str) -> float:
    """Return a field's `value` if above zero, or raise a `ReadError` that calls it `what`."""
    if (parsed := number(value, what)) <= 0:
        raise ecgfw.ReadError(f"{what} is {parsed:g}, and must be above zero")
    return parsed


def filter_notes(high_pass_hz: _Stated, low_pass_hz: _Stated) -> list[str]:
    """Return a note if the device's own filters, where stated, are narrow enough to alter waves.

    `high_pass_hz` and `low_pass_hz` are the cut-off frequencies that the file states.
    """
    high, low = optional(high_pass_hz) or 0, optional(low_pass_hz) or math.inf
    cuts = [f"below {high:g} Hz"] * (high > _HARMLESS_BAND_HZ[0])
    cuts += [f"above {low:g} Hz"] * (0 < low < _HARMLESS_BAND_HZ[1])
    note = f"the file states a filter that cuts {' and '.join(cuts)}, which may alter the waves"
    return [note] if cuts else []


def moment(*parts: int) -> datetime | None:
    """Return the time whose `parts` are the year, month, day, hour and so on.

    Returns `None` if there is no such time, or if it is before 1900.
    """
    try:
        found = datetime(*parts)  # type: ignore[arg-type]
    except (ValueError, TypeError, OverflowError):
        return None
    return found if found.year >= _FIRST_ECG_YEAR else None


def timestamp(text: str | None, order: str = "ymd") -> datetime | None:
    """Read a date from `text`, and any time after it. Return `None` if it holds no date.

    `order` is that of year, month and day, as in `dmy`. A date that starts with four digits is
    always read as year, month, day.
    """
    text = (text or "").strip()
    if packed := re.match(r"(\d{4})(\d\d)(\d\d)\s*(\d\d)?(\d\d)?(\d\d)?", text):
        return moment(*(int(part) for part in packed.groups() if part))
    parts = re.findall(r"\d{1,9}", text)[:6]
    if len(parts) < 3:
        return None
    order = "ymd" if len(parts[0]) == 4 else order
    clock = [int(part) for part in parts[3:]]
    if clock and (half := re.search(r"([ap])m\b", text, re.IGNORECASE)):
        clock[0] = clock[0] % 12 + 12 * (half[1] in "pP")
    return moment(*(int(parts[order.index(key)]) for key in "ymd"), *clock)


def years(amount: _Stated, unit: str | None = "years") -> float | None:
    """Convert an age to years from an `amount` of years, months, weeks, days, hours or minutes.

    Returns `None` if the amount is no number or the `unit` is unknown.
    """
    unit = (unit or "y").strip().lower()
    count, factor = optional(amount), _YEARS_PER_UNIT.get(unit[:2]) or _YEARS_PER_UNIT.get(unit[:1])
    return None if count is None or factor is None else round(count * factor, 3)


def metadata(
    *,
    age: _Stated = None,
    born: date | None = None,
    sex: str | None = None,
    acquired: datetime | None = None,
    device: str | None = None,
    **measured: _Stated,
) -> ecgfw.Metadata:
    """Return the plausible ones of a file's fields; each may be missing or nonsense.

    Args:
        age: In years.
        born: Gives the age in whole years if that is missing, and is not kept.
        sex: `F`, `female`, `M` or `male`, in any case.
        acquired: When the recording started.
        device: The maker and model.
        **measured: The device's own `hr_bpm`, `pr_ms`, `qrs_ms`, `qt_ms` and `qtc_ms`.
    """
    age_years = optional(age)
    if age_years is None and born and acquired:
        before_birthday = (acquired.month, acquired.day) < (born.month, born.day)
        age_years = acquired.year - born.year - before_birthday
    values = {}
    for name, field in measured.items():
        low, high = _MEASURED[name]
        if (value := optional(field)) is not None and low <= value <= high and value != 999:
            values[f"device_{name}"] = value
    return ecgfw.Metadata(
        age_years=age_years if age_years is not None and 0 <= age_years <= _OLDEST_YEARS else None,
        sex=_SEXES.get((sex or "").strip().casefold()),
        acquired=acquired,
        device=" ".join("".join(filter(str.isprintable, device or "")).split())[:80] or None,
        **values,
    )
