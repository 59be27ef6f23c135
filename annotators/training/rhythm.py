"""Fits the model of the rhythm: `python -m training.rhythm DATA`, from `annotators/`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
import typer
import wfdb
from numpy.typing import NDArray

import ecgfw
from ecgfw.testing import synthetic_ecg
from ecgfw_kit.models import Perceptrons
from ecgfw_measures._atria import MODEL, RHYTHMS, features
from training import clinical, perceptrons, sources

_MEMBERS, _COPIES, _FOLDS = 3, 5, 3
# This share of the features is hidden, and the others are moved by as many SD.
_BLUR = 0.15
# Half of the fibrillation and flutter is shown once more, since missing it is the worse error.
_EXTRA_AF = 0.5
_OTHER_LEADS = (("II",), ("II",), ("III",), ("V1",), ("V2",), ("V5",), ("II", "V5"), ("I", "II"))
_NOISY_LEADS = (("I",), ("II",), ("I",), ("II", "V1"))
_SAME_BEAT_MS = 100.0
_OF_MITDB = {"(N": "sinus", "(B": "sinus", "(T": "sinus", "(AFIB": "af", "(AFL": "af"}

_Example: TypeAlias = tuple[int, str, int, ecgfw.FloatArray]
"""The patient's number, the kind of copy, the rhythm's number and the features."""


def uneven(ecg: ecgfw.Analysis, rng: np.random.Generator) -> ecgfw.Recording:
    """Shorten or lengthen the rest between the beats, as premature atrial beats and pauses do."""
    raw, peaks_ms = ecg.raw, ecg.beats.time_ms
    rest_ms = np.array([peaks_ms[:-1] + (ecg.marks.t_peak or 250), peaks_ms[1:]]).T
    rest_ms[:, 1] = np.maximum(rest_ms[:, 1] + (ecg.marks.p_onset or -200), rest_ms[:, 0] + 1)
    old_ms = np.sort(np.r_[0, rest_ms.ravel(), raw.duration_ms])
    steps_ms, count = np.diff(old_ms), len(rest_ms)
    changed = rng.random(count) < rng.uniform(0.2, 1)
    steps_ms[1::2] *= np.exp(changed * rng.uniform(-0.8, 0.8, count))
    new_ms = np.r_[0, steps_ms.cumsum()]
    at_ms = np.interp(np.arange(0, new_ms[-1], 1000 / raw.fs_hz), new_ms, old_ms)
    return raw.replace(samples=[np.interp(at_ms, raw.time_ms, row) for row in raw.samples])


def without_p(ecg: ecgfw.Analysis) -> ecgfw.Recording:
    """Subtract the median P wave from every beat, which leaves a junctional rhythm."""
    raw, beat, (onset, offset) = ecg.raw, ecg.median, ecg.marks.need("p_onset", "p_offset")
    first, samples = beat.index(onset - 10), raw.samples.copy()
    wave = beat.take(raw.leads)[:, first : beat.index(offset + 10)]
    wave -= np.linspace(wave[:, 0], wave[:, -1], wave.shape[1]).T
    for peak_ms in ecg.beats.time_ms:
        own = samples[:, raw.index(peak_ms + beat.time_ms[first]) :][:, : wave.shape[1]]
        own -= wave[:, : own.shape[1]]
    return raw.replace(samples=samples)


def examples(data: Path) -> Iterator[_Example]:
    """Yield the resting ECGs, and copies of them with fewer leads, noise or another timing."""
    rng, noise = np.random.default_rng(0), sources.noise(data)
    neural = ecgfw.Pipeline(clinical.MARKS_ONLY)
    heuristic = ecgfw.Pipeline(clinical.MARKS_ONLY.replace(annotators=("heuristic",)))
    for number, patient in enumerate(clinical.patients(data, *clinical.TRAINING_SETS)):
        if patient.rhythm not in RHYTHMS or not (whole := clinical.marked(patient.read(), neural)):
            continue
        raw = whole.raw
        changed = uneven(whole, rng) if patient.rhythm == "sinus" and number % 2 else raw
        # The data lack slow fibrillation, and the quick sinus rhythm of children.
        quickest = 1.8 if patient.rhythm == "sinus" and len(whole.beats) < 15 else 1.05
        changed = changed.replace(fs_hz=raw.fs_hz * np.exp(rng.uniform(-0.4, np.log(quickest))))
        few = clinical.with_leads(changed if number % 3 else raw, *_OTHER_LEADS[rng.integers(8)])
        noisy = clinical.with_leads(raw, *_NOISY_LEADS[number % 4])
        copies = {
            "8 leads": whole,
            "lead I": clinical.marked(clinical.with_leads(raw, "I"), neural),
            "changed": clinical.marked(changed, neural if number % 5 else heuristic),
            "few leads": clinical.marked(clinical.with_noise(few, noise, rng, 0.08), neural),
            "noisy": clinical.marked(clinical.with_noise(noisy, noise, rng, 0.7), neural),
        }
        for kind, ecg in copies.items():
            if ecg and _has_rhythm(ecg):
                wrong = kind in ("lead I", "noisy") and _wrong_beats(ecg, whole) > 1
                yield _example(number, kind, "noise" if wrong else patient.rhythm, ecg)
        has_p = whole.values["p_ms"] and whole.median.has(*raw.leads)
        if patient.rhythm == "sinus" and number % 5 == 0 and has_p:
            junctional = clinical.marked(without_p(whole), neural)
            if junctional and _has_rhythm(junctional) and junctional.marks.p_onset is None:
                yield _example(number, "P removed", "other", junctional)


def holter_examples(data: Path) -> Iterator[_Example]:
    """Yield strips of `mitdb`, which is rich in ectopic beats, and of pure motion."""
    pipeline = ecgfw.Pipeline(clinical.MARKS_ONLY)
    for header in sorted((data / "mitdb").glob("*.hea")):
        recording, notes = ecgfw.read(header), wfdb.rdann(str(header.with_suffix("")), "atr")
        time_ms, symbols = notes.sample * 1000 / recording.fs_hz, np.array(notes.symbol)
        changes = np.flatnonzero(symbols == "+")
        rhythms = np.array([_OF_MITDB.get(notes.aux_note[i].strip("\0"), "") for i in changes])
        for i, start_ms in enumerate(np.arange(0, recording.duration_ms - 10000, 10000)):
            first, last = time_ms[changes].searchsorted([start_ms, start_ms + 10000])
            own = set(rhythms[max(first - 1, 0) : last])
            ectopic = np.isin(
                symbols[np.abs(time_ms - start_ms - 5000) < 5000], list("VASaJ")
            ).any()
            if len(own) == 1 and (rhythm := own.pop()) and i % (3 if ectopic else 9) == 0:
                strip = recording.window(start_ms, start_ms + 10000)
                leads = [("II",), ("I",), ("II", "V1")][i // 3 % 3]
                strip = strip.replace(samples=strip.samples[: len(leads)], leads=leads)
                if (ecg := clinical.marked(strip, pipeline)) and _has_rhythm(ecg):
                    yield _example(int(header.stem), "mitdb", rhythm, ecg)
    motion = ecgfw.read(data / "nstdb" / "em.hea")
    for start_ms in np.arange(0, motion.duration_ms / 2, 2000):  # The other half is for testing.
        strip = motion.window(start_ms, start_ms + 10000)
        for row in strip.samples:
            ecg = clinical.marked(strip.replace(samples=row[None], leads=("I",)), pipeline)
            if ecg and _has_rhythm(ecg):
                yield _example(int(start_ms // 100000), "motion", "noise", ecg)


def drawn_examples() -> Iterator[_Example]:
    """Yield synthetic ECGs, since a simulator's steady rate is no sign of flutter."""
    rng, pipeline = np.random.default_rng(0), ecgfw.Pipeline(clinical.MARKS_ONLY)
    for number in range(240):
        rr_s, sinus = rng.uniform(0.38, 1.4), number % 4 > 0
        drawn = synthetic_ecg(
            hr_bpm=60 / rr_s, qt_ms=rng.uniform(370, 450) * rr_s**0.45, qrs_ms=rng.uniform(70, 140),
            pr_ms=rng.uniform(140, 200) * rr_s**0.35 if sinus else None, seed=number,
            t_scale=rng.uniform(-0.7, 1.5), noise_mv=0.05 * rng.random() ** 3,
        ).recording  # fmt: skip
        leads = (ecgfw.INDEPENDENT_LEADS, ("II",), ("I",))[number % 5 % 3]
        if ecg := clinical.marked(clinical.with_leads(drawn, *leads), pipeline):
            yield _example(number, "synthetic", "sinus" if sinus else "other", ecg)


def _example(patient: int, kind: str, rhythm: str, ecg: ecgfw.Analysis) -> _Example:
    return patient, kind, RHYTHMS.index(rhythm), features([ecg])[0]


def _has_rhythm(ecg: ecgfw.Analysis) -> bool:
    return len(ecg.beats) > 3 and not ecg.recording.gaps_ms[1:]


def _wrong_beats(ecg: ecgfw.Analysis, clean: ecgfw.Analysis) -> int:
    same = np.abs(ecg.beats.time_ms[:, None] - clean.beats.time_ms) < _SAME_BEAT_MS
    return len(ecg.beats) + len(clean.beats) - 2 * int(same.sum())


def fit(table: ecgfw.FloatArray, rhythms: NDArray[Any]) -> str:
    """Fit the networks, each on its own blurred copies of the examples."""
    rng = np.random.default_rng(0)
    centre, scale = np.nanmean(table, axis=0), np.nanstd(table, axis=0)

    def blurred() -> tuple[ecgfw.FloatArray, NDArray[Any]]:
        rows = np.tile(np.arange(len(table)), _COPIES)
        extra = (rhythms[rows] == RHYTHMS.index("af")) & (rng.random(len(rows)) < _EXTRA_AF)
        rows = np.r_[rows, rows[extra]]
        moved = table[rows] + scale * rng.normal(0, _BLUR, (len(rows), len(scale)))
        return np.where(rng.random(moved.shape) < _BLUR, centre, moved), rhythms[rows]

    samples = (blurred() for _ in range(_MEMBERS))
    return perceptrons.fit(samples, hidden_layer_sizes=(40,), alpha=0.4, max_iter=6)


def main(
    data: Annotated[Path, typer.Argument(help="The folder with the public data sets.")],
    out: Annotated[Path, typer.Option(help="The model to write.")] = MODEL,
) -> None:
    """Fit the model, write it, and print how patients were named while they were left out."""
    rows = [*examples(data), *holter_examples(data), *drawn_examples()]
    patients, kinds, rhythms, table = map(np.array, zip(*rows, strict=True))
    perceptrons.write(fit(table, rhythms), out)
    named = np.zeros(len(table))
    for fold in range(_FOLDS):
        left = patients % _FOLDS == fold
        named[left] = Perceptrons(fit(table[~left], rhythms[~left]))(table[left]).argmax(axis=1)
    for kind in dict.fromkeys(kinds):
        for number, label in enumerate(RHYTHMS):
            if not len(own := named[(kinds == kind) & (rhythms == number)]):
                continue
            shares = (f"{np.mean(own == i):.1%} {name}" for i, name in enumerate(RHYTHMS))
            print(f"{kind}, {len(own)} labelled {label}: {', '.join(shares)}")


if __name__ == "__main__":
    typer.run(main)
