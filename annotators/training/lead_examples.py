"""Turns `ludb`'s marks of single leads into examples for the network that marks each lead."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ecgfw
from ecgfw_annotators.neural import _lead_input
from ecgfw_annotators.neural._input import network_leads, on_grid
from ecgfw_annotators.neural._runtime import Model
from ecgfw_kit import curves
from training import clinical, examples, held_out, sources
from training.waves import Array

_VARIANTS, _UNMARKED_VARIANTS = 20, 3
# How far each global mark is moved at random, since on other ECGs it is not always right.
_JITTER_MS = np.array([5.0, 5.0, 2.5, 4.0, 0.0, 7.0])


class LeadExamples(NamedTuple):
    """Arrays with one row for each lead of each variant of a record."""

    features: Array
    cell_ms: Array
    marks_ms: Array
    """NaN where the cardiologists set none."""
    fold: Array
    unchanged: Array
    """Whether the row is from the median beat as it is."""


def _variants(
    median: ecgfw.MedianBeat, rng: np.random.Generator
) -> Iterator[tuple[ecgfw.MedianBeat, float]]:
    """Yield the median and noisier, smoother, faster or poorer copies, with their speed."""
    leads = ecgfw.STANDARD_LEADS
    samples = median.take(leads)
    yield median.replace(samples=samples, leads=leads), 1.0
    scatter = np.nan_to_num(median.windows[:, : len(leads)] - samples)
    while True:
        changed = samples + rng.uniform(0, 0.7) * scatter[rng.integers(len(scatter))]
        changed += rng.normal(0, rng.uniform(0, 0.1) ** 2, samples.shape)
        changed *= np.exp(rng.normal(0, 0.15, (len(leads), 1)))
        if rng.random() < 0.3:
            changed = curves.smooth(changed, rng.uniform(0.5, 2))
        rows = np.sort(rng.permutation(12)[: rng.choice([1, 2, 3, *[12] * 9])])
        speed = rng.uniform(1.2, 1.8) if rng.random() < 0.12 else rng.uniform(0.87, 1.15)
        beat = ecgfw.MedianBeat(
            samples=changed[rows],
            leads=tuple(leads[row] for row in rows),
            fs_hz=median.fs_hz * speed,
            start_ms=median.start_ms / speed,
        )
        yield beat, speed


def _rows(
    median: ecgfw.MedianBeat, model: Model, rng: np.random.Generator, variants: int
) -> Iterator[tuple[Array, Array, str, float, bool]]:
    """Yield each lead of each variant: features, cell times, name, speed, and if unchanged."""
    for i, (beat, speed) in enumerate(islice(_variants(median, rng), variants)):
        global_ms = np.array(model.answers([network_leads(beat)])[0].times_ms)
        cell_ms = _lead_input.cell_times_ms(global_ms + bool(i) * rng.normal(0, _JITTER_MS))
        signs = rng.choice([1, 1, -1] if i else [1], (len(beat.leads), 1))
        at_cells = _lead_input.lead_curves(on_grid(beat, signs * beat.samples), cell_ms)
        for lead, own in zip(beat.leads, _lead_input.lead_features(at_cells, cell_ms), strict=True):
            yield own, cell_ms.astype(np.float32), lead, speed, i == 0


def _median(recording: ecgfw.Recording, pipeline: ecgfw.Pipeline) -> ecgfw.MedianBeat:
    clean = pipeline.clean(recording.with_limb_leads())
    return pipeline.average(clean, pipeline.select(clean, pipeline.detect(clean)))


def load(data: Path, ensemble: Path, seed: int) -> LeadExamples:
    """Make the examples. Each record's global marks are by the member that has not seen it."""
    models = [Model(held_out.member_alone(ensemble, k)) for k in range(examples.MEMBERS)]
    pipeline, rng, rows = ecgfw.Pipeline(), np.random.default_rng(seed), []
    for ecg in sources.ludb(data):
        median, fold = _median(ecg.recording, pipeline), examples.fold("ludb", ecg.record)
        views = {lead: examples.view_marks(beats, median) for lead, beats in ecg.views.items()}
        for *inputs, lead, speed, unchanged in _rows(median, models[fold], rng, _VARIANTS):
            marks_ms = np.array([views[lead].get(mark, np.nan) for mark in ecgfw.MARKS]) / speed
            rows.append((*inputs, np.float32(marks_ms), fold, unchanged))
    return LeadExamples(*map(np.array, zip(*rows, strict=True)))


def unmarked_features(data: Path, ensemble: Path, seed: int) -> Array:
    """Return the features of other patients' leads, on which one network can copy the ensemble."""
    model, rows = Model(ensemble.read_bytes()), []
    pipeline, rng = ecgfw.Pipeline(), np.random.default_rng(seed)
    for patient in clinical.patients(data, "ptbxl_more", "rdb_whole"):
        with suppress(ecgfw.Unmeasurable):
            median = _median(patient.read(), pipeline)
            rows += [row[0] for row in _rows(median, model, rng, _UNMARKED_VARIANTS)]
    return np.array(rows)
