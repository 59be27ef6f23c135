"""Turns an ECG that is already in memory into a `Recording`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecgfw import ReadError, Recording, Unmeasurable, UsageError
from ecgfw.errors import describe
from ecgfw_kit.readers import leads as names

__all__ = ["as_recording"]

_LEAST_MV = 0.012  # A lead that spans less is flat.
_SECONDS_PER_UNIT = {"time_s": 1.0, "time_ms": 0.001}
_MNE_VOLT = 107  # FIFF_UNIT_V


def as_recording(
    ecg: Any,
    fs_hz: float | None = None,
    leads: Sequence[str] | None = None,
    unit: str | None = None,
) -> Recording:
    """Make a `Recording` of an array, a pandas frame, a `wfdb.Record` or an MNE `Raw`.

    Args:
        ecg: An array of leads × samples, or of samples × leads; a frame with a column for each
            lead; or a record of wfdb or MNE, which states all the rest itself.
        fs_hz: The sampling rate. A frame may instead have an index of times, or an index or
            column named `time_s` or `time_ms`.
        leads: The names of an array's leads. For the others, the channels to take.
        unit: That of an array or a frame: `mV` if not given, `uV` or `V`.

    Raises:
        UsageError: Something is missing or does not fit.
        Unmeasurable: No unit is given, and the values are as small as volts would be.
    """
    wanted = None if leads is None else [leads] if isinstance(leads, str) else list(leads)
    is_wfdb, is_mne = hasattr(ecg, "sig_name"), hasattr(ecg, "ch_names")
    if (is_wfdb or is_mne) and (fs_hz or unit):
        raise UsageError("A record of wfdb or MNE states its own rate and unit.")
    try:
        if is_wfdb or is_mne or hasattr(ecg, "columns"):
            channels, own_hz = (_of_wfdb if is_wfdb else _of_mne if is_mne else _of_frame)(ecg)
            if missing := [name for name in wanted or () if name not in channels]:
                raise ValueError(f"it has no {', '.join(missing)}, but {', '.join(channels)}")
            if fs_hz and own_hz and not np.isclose(fs_hz, own_hz, rtol=1e-3):
                raise ValueError(f"its times give {own_hz:g} Hz, and fs_hz is {fs_hz:g}")
            labels = names.lead_names(wanted or channels)
            samples, fs_hz = np.array([channels[k] for k in wanted or channels]), fs_hz or own_hz
            auxiliary = () if wanted else names.auxiliary_channels(labels)
        else:
            samples, labels, auxiliary = np.atleast_2d(np.array(ecg, float)), (*(wanted or ()),), ()
            if samples.shape[0] != len(labels) == samples.shape[-1]:
                samples = np.ascontiguousarray(samples.T)
        if fs_hz is None or not labels:
            raise UsageError(
                "An array needs fs_hz= and leads=, and a frame fs_hz= or an index of times. "
                "The values are taken to be in mV, unless unit= says otherwise."
            )
        samples = samples * names.voltage(unit or "mV")
        found = Recording(samples=samples, leads=labels, fs_hz=fs_hz, auxiliary=auxiliary)
    except (ValueError, TypeError, ReadError) as error:
        raise UsageError(f"The {type(ecg).__name__} is no ECG: {describe(error)}") from None
    if not (is_wfdb or is_mne or unit):
        _refuse_volts(found)
    return found


def _refuse_volts(recording: Recording) -> None:
    own = recording.take(name for name in recording.leads if name not in recording.auxiliary)
    tallest = np.fmax.reduce(np.fmax.reduce(own, axis=1) - np.fmin.reduce(own, axis=1))
    if 0 < tallest < _LEAST_MV:
        raise Unmeasurable(
            f"the leads span {tallest:.3g} at most, which is flat in mV. "
            "If the values are volts, say so by unit='V'"
        )


def _of_frame(frame: Any) -> tuple[dict[str, Any], float | None]:
    timed = [name for name in frame.columns if name in _SECONDS_PER_UNIT]
    frame = frame.set_index(timed[0]) if timed else frame
    channels = {str(name): np.asarray(column, dtype=float) for name, column in frame.items()}
    if len(channels) < frame.shape[1]:
        raise ValueError("two of its columns have one name")
    # A column that only rises holds times or row numbers, whatever it is called.
    channels = {name: own for name, own in channels.items() if not (np.diff(own) > 0).all()}
    if frame.index.dtype.kind in "mM":
        time_s = np.asarray((frame.index - frame.index[0]).total_seconds())
    elif frame.index.name in _SECONDS_PER_UNIT:
        time_s = np.asarray(frame.index, dtype=float) * _SECONDS_PER_UNIT[frame.index.name]
    else:
        return channels, None
    step_s = (time_s[-1] - time_s[0]) / max(len(time_s) - 1, 1)
    if not (step_s > 0 and (np.abs(np.diff(time_s) - step_s) < 0.6 * step_s).all()):
        raise ValueError("its times are not evenly spaced; fill in missing samples as NaN")
    return channels, round(1 / step_s, 6)


def _of_wfdb(record: Any) -> tuple[dict[str, Any], float]:
    samples = record.dac() if record.p_signal is None else record.p_signal
    scaled = map(names.channel, names.lead_names(record.sig_name), record.units)
    return {name: row * mv for (name, mv), row in zip(scaled, samples.T, strict=True)}, record.fs


def _of_mne(raw: Any) -> tuple[dict[str, Any], float]:
    """Take the channels of the type `ecg`, or else all that are in volts and not marked bad."""
    good = [
        (name, kind)
        for name, kind, own in zip(
            raw.ch_names, raw.get_channel_types(), raw.info["chs"], strict=True
        )
        if own["unit"] == _MNE_VOLT and name not in raw.info["bads"]
    ]
    picks = [name for name, kind in good if kind == "ecg"]
    if not (picks := picks or [name for name, _ in good if names.is_surface_lead(name)]):
        raise ValueError("no good channel has the type `ecg`, or a lead's name")
    return dict(zip(picks, 1000 * raw.get_data(picks=picks), strict=True)), raw.info["sfreq"]
