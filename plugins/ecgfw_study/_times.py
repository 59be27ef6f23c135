"""Nominal time points, which may be numbers or labels such as `30 min` and `pre-dose`."""

import re
from collections.abc import Iterable

from ecgfw_study._tables import number

_HOURS_PER_UNIT = {"": 1.0, "m": 1 / 60, "h": 1.0, "d": 24.0, "w": 168.0}
_DURATION = re.compile(r"(.*?\d)\s*(?:(m)in|(h)|(d)|(w)|$)", re.IGNORECASE)
_EARLIER = re.compile(r"\b(?:pre|before|prior)", re.IGNORECASE)  # As in "30 min pre-dose".


def time_point(text: str) -> float | str:
    """Return a number if the text is one, so that `2.5` and `2.50` are the same point."""
    value = number(text)
    return text if value is None else value + 0.0


def label(point: float | str) -> str:
    """Return a time point as text."""
    return point if isinstance(point, str) else f"{point:g}"


def in_order(points: Iterable[float | str]) -> list[float | str]:
    """Sort by duration, or else by the numbers in the labels, or else keep the order."""
    unique = list(dict.fromkeys(points))
    if None not in map(_hours, unique):
        return sorted(unique, key=lambda point: _hours(point) or 0.0)
    numbers = {point: re.findall(r"\d+(?:\.\d+)?", str(point)) for point in unique}
    if all(numbers.values()):
        return sorted(unique, key=lambda point: list(map(float, numbers[point])))
    return unique


def is_before_dose(point: float | str, baselines: Iterable[float | str]) -> bool:
    """Tell whether a time is below 0, or is a number below that of the last baseline."""
    if isinstance(point, str):
        return (_hours(point) or 0.0) < 0
    return point < max([0.0, *(each for each in baselines if not isinstance(each, str))])


def _hours(point: float | str) -> float | None:
    """Return a number as it is, a label such as `30 min` in hours, and `None` for another label."""
    if not isinstance(point, str):
        return point
    match = _DURATION.match(point)
    if match is None or (value := number(match[1])) is None:
        return None
    if _EARLIER.search(point):
        value = -abs(value)
    return value * _HOURS_PER_UNIT["".join(match.groups("")[1:]).lower()]
