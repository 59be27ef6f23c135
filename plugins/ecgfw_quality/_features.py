"""Named properties of an analysed ECG that bear on how far it can be trusted."""

import math
import statistics

import numpy as np

import ecgfw
from ecgfw_kit.leads import recorded_leads

_AFTER_T_MS = 30.0
_BEFORE_QRS_MS = np.linspace(-100.0, -60.0, 9)
_MEAN_OF_PROBES = np.full(len(_BEFORE_QRS_MS), 1 / len(_BEFORE_QRS_MS))
_BLOCK_MS = 250.0
_QRST_MS = (-80.0, 400.0)
_PROBE_STEP_MS = 8.0
_ROUGHNESS_STEP_MS = 4.0
_JUMP_MV = 2.0
_FEW_LEADS = 2


def qrs_size_mv(ecg: ecgfw.Analysis) -> float:
    """The global lead at the QRS peak."""
    return float(ecg.median.lead("global")[ecg.median.index(0)])


def t_size_mv(ecg: ecgfw.Analysis) -> float | None:
    """The global lead at the T peak."""
    at = ecg.marks.t_peak
    return None if at is None else float(ecg.median.lead("global")[ecg.median.index(at)])


def level_after_t_mv(ecg: ecgfw.Analysis) -> float | None:
    """The median of the combined lead just after the T offset."""
    beat, at = ecg.median, ecg.marks.t_offset
    if at is None:
        return None
    after = beat.lead("global")[beat.index(at) : beat.index(at + _AFTER_T_MS) + 1]
    return float(statistics.median(after.tolist()))


def signal_to_noise(ecg: ecgfw.Analysis) -> float | None:
    """The QRS peak over the RMS difference between a single beat and the median."""
    beat = ecg.median
    if not beat.noise_mv:
        return None
    return qrs_size_mv(ecg) / (beat.noise_mv * math.sqrt(max(len(beat.windows) / (math.pi / 2), 1)))


def removed_share(ecg: ecgfw.Analysis) -> float:
    """The share of whole beats that are not in the median."""
    labels = ecg.beats.labels
    return 1 - labels.count(ecg.beats.averaged) / max(len(labels) - labels.count("incomplete"), 1)


def uncertainty_ms(ecg: ecgfw.Analysis, stop: ecgfw.Mark) -> float | None:
    """The annotator's uncertainty of the interval from the QRS onset to a mark."""
    spread = ecg.marks.uncertainty_ms
    return math.hypot(spread.get("qrs_onset", 0), spread[stop]) if stop in spread else None


def wander_mv(ecg: ecgfw.Analysis) -> float | None:
    """How far the filtered level before the QRS differs between beats, as RMS over the leads."""
    recording, times_ms = ecg.recording, ecg.median.beat_times_ms
    if len(times_ms) < 2:
        return None
    probe_ms = (times_ms - recording.start_ms)[:, None] + _BEFORE_QRS_MS
    index = np.rint(probe_ms * recording.fs_hz / 1000).astype(np.intp)
    levels = recording.samples.take(index, axis=1, mode="clip") @ _MEAN_OF_PROBES
    levels -= levels.sum(axis=1, keepdims=True) / len(times_ms)
    return math.sqrt(np.vdot(levels, levels) / levels.size)


def lost_leads(ecg: ecgfw.Analysis) -> list[str]:
    """The standard leads that the file has, but that were flat or empty."""
    chosen = ecg.settings.options.get("usable-leads", {}).get("leads") or ecgfw.STANDARD_LEADS
    return [name for name in ecg.raw.leads if name in chosen and name not in ecg.recording.leads]


def lead_noise_mv(ecg: ecgfw.Analysis) -> dict[str, float]:
    """For each lead, the RMS by which a typical beat differs from the median."""
    beat = ecg.median
    if len(beat.windows) < 2:
        return {}
    stop_ms = min(_QRST_MS[1], 0.6 * (beat.next_beat_ms or math.inf))
    step = max(round(_PROBE_STEP_MS * beat.fs_hz / 1000), 1)
    qrst = slice(beat.index(_QRST_MS[0]), beat.index(stop_ms) + 1, step)
    residual = beat.windows[:, :, qrst] - beat.samples[:, qrst]
    residual[np.isnan(residual)] = 0
    power = np.sort(np.vecdot(residual, residual), axis=0)[len(residual) // 2]
    return dict(zip(beat.leads, np.sqrt(power / residual.shape[2]).tolist(), strict=True))


def artefacts_mv(ecg: ecgfw.Analysis) -> tuple[ecgfw.FloatArray, ecgfw.FloatArray]:
    """Return each lead's swing beyond its median beat's in every 250 ms, and that beat's own."""
    samples, step = ecg.recording.samples, round(_BLOCK_MS * ecg.recording.fs_hz / 1000)
    starts = np.arange(0, samples.shape[1], step)
    high, low = (each.reduceat(samples, starts, axis=1) for each in (np.maximum, np.minimum))
    height = np.ptp(ecg.median.take(ecg.recording.leads), axis=1)
    return np.maximum(high - low - height[:, None], 0), height


def roughness(ecg: ecgfw.Analysis) -> tuple[ecgfw.FloatArray, float]:
    """Describe the unfiltered steps from one 4 ms to the next.

    Return their mean in mV for each lead and each 250 ms, and the worst lead's number of steps over
    2 mV in 10 s.
    """
    raw, step = ecg.raw, max(round(_ROUGHNESS_STEP_MS * ecg.raw.fs_hz / 1000), 1)
    leads = tuple(name for name in ecg.recording.leads if name in raw.leads)
    samples = (
        raw.samples if leads == raw.leads else raw.take(leads) if leads else ecg.recording.samples
    )
    steps = samples[:, step::step] - samples[:, :-step:step]
    np.abs(steps, out=steps)
    if math.isnan(largest := steps.max()):
        steps[np.isnan(steps)] = 0  # No step where samples are missing.
    size = min(round(_BLOCK_MS * raw.fs_hz / 1000 / step), steps.shape[1])
    blocks = steps[:, : steps.shape[1] // size * size].reshape(len(steps), -1, size)
    most = 0 if largest <= _JUMP_MV else (steps > _JUMP_MV).sum(axis=1).max()
    return blocks @ np.full(size, 1 / size), float(most * 10000 / raw.duration_ms)


def has_few_leads(ecg: ecgfw.Analysis) -> bool:
    """Tell whether the recording was made, or analysed on purpose, with one or two leads."""
    return len(recorded_leads(ecg.median)) <= _FEW_LEADS and not lost_leads(ecg)
