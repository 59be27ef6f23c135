"""Flags faults of single leads and of the electrodes' placement."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_kit import models, printouts
from ecgfw_kit.leads import LIMB_FROM_I_II
from ecgfw_kit.selectors import of_dominant_beats
from ecgfw_quality import _features, _placement

_LIMB_LEADS = ("I", "II", *ecgfw.DERIVED_LIMB_LEADS)
_DERIVED_FROM_I_II = np.array([LIMB_FROM_I_II[name] for name in ecgfw.DERIVED_LIMB_LEADS])
_PROBE_STEP_MS = 10.0
# With so many of I, II and V1–V6 a recording was meant to have them all.
_NEARLY_ALL_LEADS = 5
_QRST_MS = (-60.0, 300.0)
# Correlations of lead I with V6: opposite enough on their own, or with the P wave as a witness.
_OPPOSITE, _UNLIKE = -0.6, 0.2
_INVERTED_P_MV = -0.012
# Between the two legs there is almost no signal.
_SILENT_MV, _SILENT_SHARE = 0.08, 0.1
_WIDE_QRS_MS = 130.0
_LIMB_PAIRS = {
    "arms": "the arm electrodes",
    "right-arm-left-leg": "the electrodes of the right arm and the left leg",
}


def limb_mismatch(recording: ecgfw.Recording) -> tuple[float, float]:
    """Return the RMS by which the worst limb lead differs from what I and II give, and theirs."""
    step = max(round(_PROBE_STEP_MS * recording.fs_hz / 1000), 1)
    limb = np.array([recording.lead(name)[::step] for name in _LIMB_LEADS])
    errors = limb[2:] - _DERIVED_FROM_I_II @ limb[:2]
    errors -= errors.sum(axis=1, keepdims=True) / errors.shape[1]
    limb -= limb.sum() / limb.size
    worst = np.vecdot(errors, errors).max() / errors.shape[1]
    return math.sqrt(worst), math.sqrt(np.vdot(limb, limb) / limb.size)


def arms_swapped(beat: ecgfw.MedianBeat, marks: ecgfw.Fiducials) -> bool:
    """Tell whether lead I is upside down, judged by V6, which sees the same axis, and by its P."""
    qrst = slice(beat.index(_QRST_MS[0]), beat.index(marks.t_offset or _QRST_MS[1]))
    one, six = beat.lead("I"), beat.lead("V6")
    sizes = math.sqrt((one[qrst] @ one[qrst]) * (six[qrst] @ six[qrst]))
    likeness = one[qrst] @ six[qrst] / (sizes + 1e-12)
    if marks.p_onset is None or marks.p_offset is None:
        return bool(likeness < _OPPOSITE)
    p_wave = one[beat.index(marks.p_onset) : beat.index(marks.p_offset) + 1]
    p_mv = p_wave.mean() - (p_wave[0] + p_wave[-1]) / 2
    return bool(likeness < _OPPOSITE and p_mv < 0) or bool(
        likeness < _UNLIKE and p_mv < _INVERTED_P_MV
    )


def silent_limb_lead(beat: ecgfw.MedianBeat) -> str | None:
    """Name a lead among I, II and III that has next to no signal while the others have."""
    swing = np.ptp(beat.take(_LIMB_LEADS[:3]), axis=1)
    silent = swing.min() < min(_SILENT_MV, _SILENT_SHARE * swing.max())
    return _LIMB_LEADS[int(swing.argmin())] if silent else None


class Leads(ecgfw.Check):
    """Flag missing, flat, noisy and disagreeing leads, swapped electrodes, and printouts."""

    name = "leads"
    rank = 10

    class Options(ecgfw.Options):
        max_limb_mismatch: float | None = Field(
            default=0.15,
            gt=0,
            description="Largest RMS error of II = I + III and its kin, as a share of the leads'.",
        )
        max_lead_noise_mv: float | None = Field(
            default=0.25,
            gt=0,
            description="Largest RMS of a typical beat less the median, by lead.",
        )
        swaps: bool = Field(default=True, description="Look for swapped electrodes.")

    options: Options

    def provenance(self) -> Mapping[str, str]:
        return {"model_sha256": models.load(_placement.MODEL).sha256}

    def check(self, ecg: ecgfw.Analysis) -> Iterator[ecgfw.Flag]:
        yield from self.check_many([ecg])[0]

    def check_many(self, ecgs: Sequence[ecgfw.Analysis]) -> list[list[ecgfw.Flag]]:
        """Return the flags of each of the `ecgs`."""
        swaps = _swaps(ecgs) if self.options.swaps else [iter(())] * len(ecgs)
        return [
            [ecgfw.Flag(name=name, message=message) for name, message in chain(*faults)]
            for faults in zip(map(_absent, ecgs), map(self._faulty, ecgs), swaps, strict=True)
        ]

    def _faulty(self, ecg: ecgfw.Analysis) -> Iterator[tuple[str, str]]:
        if (limit := self.options.max_limb_mismatch) and ecg.recording.has(*_LIMB_LEADS):
            error_mv, size_mv = limb_mismatch(ecg.recording)
            if error_mv > limit * size_mv:
                yield (
                    "limb-leads",
                    f"the limb leads break II = I + III or its kin by {error_mv:.2g} mV RMS, "
                    "so their gains, names or timing are wrong",
                )
        if limit := self.options.max_lead_noise_mv:
            noise_mv = _features.lead_noise_mv(ecg)
            if noisy := [n for n in ecg.raw.leads if noise_mv.get(n, 0) > limit]:
                yield "noisy-lead", f"much noise in lead {', '.join(noisy)}"


def _swaps(ecgs: Sequence[ecgfw.Analysis]) -> list[Iterator[tuple[str, str]]]:
    """Judge the electrodes by the dominant beats. One call of the model serves all the ECGs."""
    dominant: dict[int, ecgfw.Analysis] = {}
    for i, ecg in enumerate(ecgs):
        with suppress(ecgfw.Unmeasurable):
            dominant[i] = of_dominant_beats(ecg)
    waves = {
        i: _placement.waves(ecg.median, ecg.marks)
        for i, ecg in dominant.items()
        if ecg.median.has(*ecgfw.INDEPENDENT_LEADS)
    }
    found = _placement.likeliest([*waves.values()], models.load(_placement.MODEL)) if waves else []
    pairs = dict(zip(waves, found, strict=True))
    return [_swapped(ecg.settings, dominant.get(i), pairs.get(i)) for i, ecg in enumerate(ecgs)]


def _swapped(
    settings: ecgfw.Settings, ecg: ecgfw.Analysis | None, pair: str | None
) -> Iterator[tuple[str, str]]:
    """Say what is swapped, given an ECG's dominant beats and the `pair` that the model names."""
    known = settings.options.get("unswap", {}).get("pair")
    if known and "unswap" not in settings.repairs + settings.filters:
        yield f"swapped-{known}", "unswap.pair is set, but unswap is not among pipeline.repairs"
    elif ecg is None:
        return
    elif ecg.median.has(*_LIMB_LEADS[:3]) and (lead := silent_limb_lead(ecg.median)):
        yield "swapped-leg", f"an arm and a leg electrode may be swapped: lead {lead} is silent"
    elif pair := _swapped_pair(ecg.median, ecg.marks, pair):
        words = _LIMB_PAIRS.get(pair) or f"the electrodes {pair.upper().replace('-', ' and ')}"
        yield f"swapped-{pair}", f"{words} may be swapped"


def _swapped_pair(beat: ecgfw.MedianBeat, marks: ecgfw.Fiducials, pair: str | None) -> str | None:
    if not beat.has(*ecgfw.INDEPENDENT_LEADS):
        pair = "arms" if beat.has("I", "V6") and arms_swapped(beat, marks) else None
    # A beat that starts in a ventricle can have any axis.
    wide = (marks.interval("qrs_onset", "qrs_offset") or math.inf) > _WIDE_QRS_MS
    ventricular = wide and (marks.p_onset is None or bool(beat.spikes_ms))
    return None if ventricular and pair in _LIMB_PAIRS else pair


def _absent(ecg: ecgfw.Analysis) -> Iterator[tuple[str, str]]:
    lost = _features.lost_leads(ecg)
    if printouts.columns(ecg.raw).keys() & ecg.recording.leads:
        yield "printout", "the leads come from a printout's columns, aligned on its rhythm strip"
    empty = [name for name in lost if not np.isfinite(ecg.raw.lead(name)).all()]
    unrecorded = [name for name in ecgfw.INDEPENDENT_LEADS if name not in ecg.raw.leads]
    meant_to_be_whole = len(ecgfw.INDEPENDENT_LEADS) - len(unrecorded) >= _NEARLY_ALL_LEADS
    if missing := empty + unrecorded * meant_to_be_whole:
        yield "missing-lead", f"there is no lead {', '.join(missing)}"
    if flat := [name for name in lost if name not in empty]:
        yield "flat-lead", f"a flat line leaves lead {', '.join(flat)} unusable"
