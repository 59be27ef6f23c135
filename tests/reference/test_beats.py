import numpy as np
import pytest

import ecgfw
from tests.reference import beat_scores as scores
from tests.reference.braveheart_example import example
from training.sources import reference_table

PIPELINE = ecgfw.Pipeline()
R_SAMPLES = {
    1: [299, 949, 1558, 2184, 2792, 3393, 4015, 4650],
    4: [441, 933, 1422, 1914, 2413, 2904, 3398, 3897, 4384],
}
both_pipelines = pytest.mark.parametrize("preset", [None, "braveheart"])


def test_detection_on_ludb(reference):
    assert min(scores.detection(scores.tally(scores.ludb_strips(reference), PIPELINE))) >= 0.997


@pytest.mark.parametrize("records", [scores.TUNING_RECORDS, scores.OTHER_RECORDS])
def test_detection_and_ventricular_beats_on_mitdb(reference, records):
    counts = scores.tally(scores.mitdb_strips(reference, records, every=2), PIPELINE)
    assert min(scores.detection(counts)) >= 0.995
    assert scores.f1(counts) >= 0.95


def test_the_rough_look_at_the_shapes_hides_no_label(reference, monkeypatch):
    cleaned = [PIPELINE.clean(ecgfw.read(f)) for f in (reference / "data/ptbxl").glob("*.hea")]
    found = list(map(PIPELINE.detect, cleaned))
    selector = ecgfw.component(ecgfw.Selector, "non-dominant")
    spared = sum(map(selector._all_alike, cleaned, found))
    labelled = list(map(selector.select, cleaned, found))

    monkeypatch.setattr("ecgfw_beats.non_dominant._SAFE_SHARE", 0)
    assert labelled == list(map(selector.select, cleaned, found))
    assert spared > 30
    assert sum("non_dominant" in beats.labels for beats in labelled) > 20


@pytest.mark.parametrize("noise", ["em", "ma"])
def test_detection_in_noise(reference, noise):
    strips = scores.mitdb_strips(reference, scores.TUNING_RECORDS, every=8)
    counts = scores.tally(scores.with_noise(reference, strips, noise, snr_db=12), PIPELINE)
    assert min(scores.detection(counts)) >= 0.95


def test_spikes_and_labels_agree_with_the_statements_of_ptbxl(reference):
    folder = reference / "data" / "ptbxl"
    normal_labels = []
    for record, row in reference_table(folder / "labels.csv").items():
        cleaned = PIPELINE.clean(ecgfw.read(folder / f"{record}.hea"))
        assert bool(cleaned.spikes_ms) == bool(row["pacemaker"]), record
        if not (row["pacemaker"] or row["extra_beats"] or "PVC" in row["scp_codes"]):
            normal_labels.extend(PIPELINE.select(cleaned, PIPELINE.detect(cleaned)).labels)
    assert normal_labels.count("non_dominant") < 0.01 * len(normal_labels)


def test_no_recording_by_a_novice_breaks_a_stage(reference):
    with_beats = 0
    for header in sorted((reference / "data" / "cinc2011").glob("*.hea")):
        try:
            beats = scores.beats_of(PIPELINE, ecgfw.read(header))
        except ecgfw.Unmeasurable:
            continue
        assert (beats.rr_ms > 0).all(), header
        with_beats += beats.used.any()
    assert with_beats > 280


def example_beats(reference, number, preset):
    pipeline = ecgfw.Pipeline(ecgfw.Settings.load(preset=preset))
    beats = scores.beats_of(pipeline, ecgfw.read(example(reference, number)))
    return beats, beats.time_ms / 2 + 1


@both_pipelines
@pytest.mark.parametrize("number", R_SAMPLES)
def test_braveheart_s_r_peaks(reference, number, preset):
    beats, samples = example_beats(reference, number, preset)
    assert samples[beats.used] == pytest.approx(R_SAMPLES[number], abs=1)


@both_pipelines
def test_example_2_loses_its_pvc(reference, preset):
    beats, _ = example_beats(reference, 2, preset)
    assert 60000 / np.mean(beats.rr_ms) == pytest.approx(65.0, abs=0.05)
    assert beats.labels == ("dominant",) * 9 + ("non_dominant",)


@both_pipelines
def test_example_3_loses_its_outlier(reference, preset):
    beats, samples = example_beats(reference, 3, preset)
    assert samples[beats.labelled("outlier")] == pytest.approx([2856], abs=1)
    assert beats.used.sum() == 8
