"""Sampled leads: a recording, and what it shares with a median beat."""

from collections.abc import Iterable
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self, cast

import numpy as np
from pydantic import Field, field_validator, model_validator

from ecgfw.errors import Unmeasurable
from ecgfw.hooks import offered
from ecgfw.schemas.base import ArrayField, FloatArray, Frozen, read_only

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
INDEPENDENT_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
DERIVED_LIMB_LEADS = ("III", "aVR", "aVL", "aVF")
XYZ = ("X", "Y", "Z")

_SPELLING = {name.casefold(): name for name in STANDARD_LEADS + XYZ}


class Signals(Frozen):
    """Named leads on one time axis."""

    samples: ArrayField = Field(description="Leads × samples in mV; NaN where one is missing.")
    leads: tuple[str, ...] = Field(min_length=1, description="The name of each row.")
    fs_hz: float = Field(gt=0, allow_inf_nan=False, description="Sampling rate.")
    start_ms: float = Field(default=0.0, description="Time of the first sample.")

    @field_validator("leads")
    @classmethod
    def _spell(cls, leads: tuple[str, ...]) -> tuple[str, ...]:
        names = tuple(_SPELLING.get(name.casefold(), name) for name in leads)
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"lead {', '.join(twice)} appears twice")
        return names

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if len(shape := self.samples.shape) != 2 or shape[0] != len(self.leads):
            raise ValueError(f"expected {len(self.leads)} leads × samples, got shape {shape}")
        if shape[1] == 0:
            raise ValueError("there are no samples")
        return self

    @property
    def duration_ms(self) -> float:
        """Number of samples times the sampling interval."""
        return float(self.samples.shape[1] * 1000 / self.fs_hz)

    @cached_property
    def time_ms(self) -> FloatArray:
        """The time of each sample."""
        return read_only(self.start_ms + np.arange(self.samples.shape[1]) * (1000 / self.fs_hz))

    def index(self, time_ms: float) -> int:
        """Return the sample nearest to `time_ms`, kept inside the signal."""
        nearest = round((time_ms - self.start_ms) * self.fs_hz / 1000)
        return int(min(max(nearest, 0), self.samples.shape[1] - 1))

    def has(self, *leads: str) -> bool:
        """Tell whether `lead` can return all of these `leads`."""
        return self._available.issuperset(leads)

    def lead(self, name: str) -> FloatArray:
        """Return the lead of this `name` in mV, or raise `Unmeasurable` if it is missing.

        Three more are computed: `VM`, the length of (X, Y, Z); `RMS`, the root mean square of
        the leads other than those three (of all, if there is no other); and `global`, which is
        VM where there is one and RMS otherwise.
        """
        if name in self.leads:
            return cast(FloatArray, self.samples[self.leads.index(name)])
        if name == "global":
            name = "VM" if self.has("VM") else "RMS"
        if name in ("VM", "RMS"):
            return self._vm if name == "VM" else self._rms
        raise Unmeasurable(f"lead {name} is missing")

    def take(self, leads: Iterable[str]) -> FloatArray:
        """Return leads × samples for the named leads, or raise `Unmeasurable`."""
        names = tuple(leads)
        if set(names).issubset(self.leads):
            return self.samples.take(list(map(self.leads.index, names)), axis=0)
        if missing := [name for name in names if name not in self._available]:
            raise Unmeasurable(f"needs lead {', '.join(missing)}")
        return np.array([self.lead(name) for name in names])

    def plot(self, ax: "Axes | None" = None, *, leads: Iterable[str] | None = None) -> "Figure":
        """Draw the `leads`, or all, one above the other: on the axes `ax`, or in a new figure."""
        return cast("Figure", offered("Signals.plot")(self, ax, leads))

    def to_dataframe(self) -> "DataFrame":
        """Return the samples in mV, with a column for each lead and `time_ms` as the index."""
        return offered("Signals.to_dataframe")(self)

    @cached_property
    def _available(self) -> frozenset[str]:
        computed = ("RMS", "global", "VM") if set(XYZ) <= set(self.leads) else ("RMS", "global")
        return frozenset((*self.leads, *computed))

    @cached_property
    def _vm(self) -> FloatArray:
        return read_only(np.sqrt((self.take(XYZ) ** 2).sum(axis=0)))

    @cached_property
    def _rms(self) -> FloatArray:
        names = [name for name in self.leads if name not in XYZ] or self.leads
        return read_only(np.sqrt((self.take(names) ** 2).sum(axis=0) / len(names)))


class Metadata(Frozen):
    """What a file says about its recording. It never holds a name, an ID or a birth date.

    That is `age_years`, `sex`, when it was `acquired`, the `device`, and the device's own
    `device_hr_bpm`, `device_pr_ms`, `device_qrs_ms`, `device_qt_ms` and `device_qtc_ms`.
    """

    age_years: float | None = None
    sex: Literal["female", "male"] | None = None
    acquired: datetime | None = None
    device: str | None = None
    device_hr_bpm: float | None = None
    device_pr_ms: float | None = None
    device_qrs_ms: float | None = None
    device_qt_ms: float | None = None
    device_qtc_ms: float | None = None


class Recording(Signals):
    """An ECG as read, or as far as it has been filtered. Time 0 is the start of the file."""

    metadata: Metadata = Field(default=Metadata(), description="What the file says of it.")
    notes: tuple[str, ...] = Field(default=(), description="What the user should be told.")
    auxiliary: tuple[str, ...] = Field(
        default=(), description="Channels that are no surface ECG, and stay out of the analysis."
    )
    spikes_ms: tuple[float, ...] = Field(default=(), description="Pacing spikes found so far.")
    gaps_ms: tuple[tuple[float, float], ...] = Field(
        default=(), description="Stretches whose samples were missing and have been filled in."
    )

    def window(self, start_ms: float, stop_ms: float) -> Self:
        """Return the samples from `start_ms` up to, but not including, `stop_ms`."""
        first, last = (int(i) for i in np.searchsorted(self.time_ms, [start_ms, stop_ms]))
        if first >= last:
            raise Unmeasurable(f"no samples from {start_ms / 1000:g} to {stop_ms / 1000:g} s")
        return self.replace(
            samples=self.samples[:, first:last],
            start_ms=float(self.time_ms[first]),
            spikes_ms=tuple(t for t in self.spikes_ms if start_ms <= t < stop_ms),
            gaps_ms=tuple(g for g in self.gaps_ms if g[1] >= start_ms and g[0] < stop_ms),
        )

    def with_limb_leads(self) -> Self:
        """Derive missing limb leads from any two, and put the standard leads first, in order."""
        return cast(Self, offered("Recording.with_limb_leads")(self))
