"""Reads a schedule's `at`: a time from the start of a recording, or a date and a clock time."""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta

import ecgfw
from ecgfw_kit.tables import Dialect

# Spreadsheets and pandas write a long duration as "1 day, 2:00:00".
_ELAPSED = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_DATED = re.compile(
    r"(?P<date>\w{1,4}[-./ ]?\w{1,9}[-./ ]?\d{2,4}|\d{4}[-./]\d\d?[-./]\d)(?:,? +|[T:])"
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[AP]M)?(?P<zone>Z|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")
_DATE_FORMATS = (
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y",
    "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d",
    "%d%b%Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %B %Y",
)  # fmt: skip
_ADVICE = "write seconds, h:mm:ss, or a date and time as in 2024-03-27 08:30:00"


def seconds_into(at: str, started: datetime | None, duration_s: float) -> float:
    """Return the seconds from a recording's start, or raise `Unmeasurable` with the cause."""
    moment = _parse(at)
    if not isinstance(moment, datetime):
        seconds, span = moment, f"which lasts {_elapsed(duration_s)}"
    elif started is None:
        raise ecgfw.Unmeasurable(
            f"'{at}' is a date, and the file does not say when it starts; "
            "write the time from its start"
        )
    elif moment.tzinfo and not started.tzinfo:
        raise ecgfw.Unmeasurable(
            f"'{at}' has a time zone, and the file has none; write the time on the recorder's clock"
        )
    else:
        seconds = (moment.replace(tzinfo=moment.tzinfo or started.tzinfo) - started).total_seconds()
        ended = started + timedelta(seconds=duration_s)
        span = f"which runs from {started:%Y-%m-%d %H:%M:%S} to {ended:%Y-%m-%d %H:%M:%S}"
    if not 0 <= seconds <= duration_s + 0.5:
        where = "before the start" if seconds < 0 else "past the end"
        raise ecgfw.Unmeasurable(f"'{at}' is {where} of the recording, {span}")
    return min(seconds, duration_s)


def _elapsed(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _parse(at: str) -> float | datetime:
    if _GROUPED.fullmatch(at):
        raise ecgfw.Unmeasurable(f"'{at}' is ambiguous, as its comma may group thousands")
    if (number := Dialect(decimal_comma=True).number(at)) is not None:
        if math.isnan(number):
            raise ecgfw.Unmeasurable(f"the row has no time in 'at'; {_ADVICE}")
        return number
    if found := _ELAPSED.fullmatch(at):
        days, hours, minutes, seconds = (float(n.replace(",", ".")) for n in found.groups("0"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if re.fullmatch(r"\d+:\d\d", at):
        raise ecgfw.Unmeasurable(f"'{at}' is ambiguous, as it may be h:mm or m:ss; write h:mm:ss")
    if (found := _DATED.fullmatch(at)) and (days_meant := _days(found["date"])):
        if len(days_meant) > 1:
            either = " or ".join(f"{day:%Y-%m-%d}" for day in sorted(days_meant))
            raise ecgfw.Unmeasurable(
                f"the date in '{at}' is ambiguous, as it may be {either}; write the year first"
            )
        with suppress(ValueError):
            return _on(days_meant.pop(), found)
    raise ecgfw.Unmeasurable(f"'{at[:60]}' is no time; {_ADVICE}")


def _days(text: str) -> set[datetime]:
    """Return every day that a date may stand for."""
    days = set()
    for layout in _DATE_FORMATS:
        with suppress(ValueError):
            days.add(datetime.strptime(text, layout))
    return days


def _on(day: datetime, clock: re.Match[str]) -> datetime:
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"].upper() == "PM")
    zone = datetime.strptime(clock["zone"].upper(), "%z").tzinfo if clock["zone"] else None
    seconds = timedelta(seconds=float((clock["second"] or "0").replace(",", ".")))
    return day.replace(hour=hour, minute=int(clock["minute"]), tzinfo=zone) + seconds
