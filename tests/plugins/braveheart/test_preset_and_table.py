import math

import numpy as np
import pytest

import ecgfw
from ecgfw.testing import synthetic_ecg
from ecgfw_braveheart.quality import pairwise_correlation

TABLE = ecgfw.component(ecgfw.Exporter, "braveheart")


@pytest.fixture(scope="module")
def ecg():
    return ecgfw.analyze(synthetic_ecg().recording, preset="braveheart").replace(file="in/a.xml")


def test_the_preset_measures_a_known_ecg(ecg):
    assert (ecg.status, ecg.settings.detector) == ("ok", "percentile")
    assert ecg.values["hr_bpm"] == pytest.approx(60, abs=0.1)
    assert ecg.values["qt_ms"] == pytest.approx(400, abs=20)


def test_the_table_renames_the_values(ecg):
    (row,) = TABLE.rows(ecg)
    assert tuple(row) == TABLE.columns
    assert (row["filename"], row["file"]) == ("a.xml", "in/a.xml")
    assert row["num_beats"] == ecg.row()["beats_used"]
    assert (row["hr"], row["avL_r_wave"]) == (ecg.values["hr_bpm"], ecg.values["avl_r_mv"])
    assert [name for name, cell in row.items() if cell is None] == ["VM_s_wave_loc"]


def test_the_variables_that_the_table_derives(ecg):
    beats = ecgfw.Beats.at([1000, 2000, 2800, 4000, 5000, 6100]).relabel([2], "non_dominant", "")
    (row,) = TABLE.rows(ecg.replace(beats=beats))
    assert (row["RR"], row["RR_n"]) == ("1000 800 1200 1000 1100", "1000 1000 1100")
    assert (row["RR_sd"], row["RR_pct_n"]) == ("0 -200 400 -200 100", "0 0 10")
    assert (row["RMSSD_all"], row["SDNN"]) == pytest.approx((250, 100 / math.sqrt(3)))
    assert row["quality_prob"] == ecg.quality
    assert row["qt_min"] <= row["qt_median"] <= row["qt_max"]
    assert row["VMQ_area"] + row["VMT_area"] == pytest.approx(row["sai_vm"])
    assert abs(row["best_qrs_signed_area"]) == pytest.approx(row["qrsloop_area"], rel=0.1)


def test_noise_and_wander_show_in_their_variables(ecg):
    (clean,) = TABLE.rows(ecg)
    wander = 0.5 * np.sin(2 * np.pi * 0.05 * ecg.raw.time_ms / 1000)
    noise = np.random.default_rng(0).normal(0, 0.05, ecg.raw.samples.shape)
    (noisy,), (drifting,) = (
        TABLE.rows(ecg.replace(raw=ecg.raw.replace(samples=ecg.raw.samples + more)))
        for more in (noise, wander)
    )
    assert noisy["noise_hf"] < clean["noise_hf"] - 6
    assert drifting["noise_lf"] == pytest.approx(wander.var(), rel=0.3)


def test_a_written_anno_file_gives_the_same_beats_and_settings_back(tmp_path):
    chosen = {"outliers.cutoff": 4, "pipeline.transform": "inverse-dower"}
    edits = ecgfw.Edits(excluded_ms=(synthetic_ecg().beat_times_ms[3],))
    first = ecgfw.analyze(synthetic_ecg().recording, preset="braveheart", set=chosen, edits=edits)
    content = ecgfw.component(ecgfw.Exporter, "anno-file").files(first)[".anno"]
    onset, _, _, end = map(int, content.splitlines()[0].split(b","))
    assert 2 * (end - onset) == pytest.approx(first.values["qt_ms"], abs=2)
    (path := tmp_path / "a.anno").write_bytes(content)
    read = ecgfw.component(ecgfw.Importer, "anno").load(path, first.raw.fs_hz)
    assert "except" not in read.note
    again = ecgfw.analyze(first.raw, edits=read)
    assert again.median.beat_times_ms == pytest.approx(first.median.beat_times_ms, abs=2)
    assert again.settings.options["outliers"]["cutoff"] == 4
    assert again.values["svg_area_mag_mv_ms"] == pytest.approx(
        first.values["svg_area_mag_mv_ms"], rel=0.01
    )


def test_a_beat_with_a_late_t_wave_is_an_outlier_by_its_intervals():
    truth, late = synthetic_ecg(), synthetic_ecg(qt_ms=470).recording
    at_ms, raw = truth.beat_times_ms[4], truth.recording
    spoilt = np.where(np.abs(raw.time_ms - at_ms - 300) < 240, late.samples, raw.samples)
    selectors = {"pipeline.selectors": ["incomplete", "interval-outliers"]}
    beats = ecgfw.analyze(raw.replace(samples=spoilt), set=selectors, measures=[]).beats
    assert beats.time_ms[beats.labelled("outlier")] == pytest.approx([at_ms], abs=10)


def test_the_cutoff_of_outliers_by_intervals_is_written_to_the_anno_file(ecg):
    chosen = {"pipeline.selectors": ["interval-outliers"], "interval-outliers.cutoff": 5}
    other = ecg.replace(settings=ecgfw.Settings.load(set=chosen))
    content = ecgfw.component(ecgfw.Exporter, "anno-file").files(other)[".anno"]
    assert {b"modz_cutoff,5,,", b"outlier_removal,1,,"} <= set(content.splitlines())


def test_choosing_measures_changes_neither_the_table_nor_the_score(ecg):
    few = ecgfw.analyze(synthetic_ecg().recording, preset="braveheart", measures=["speed"])
    assert "tcrt" not in few.values
    assert list(TABLE.rows(few.replace(file=ecg.file))) == list(TABLE.rows(ecg))
    assert few.quality == ecg.quality


def test_pairwise_correlation_is_the_mean_over_pairs():
    beats = np.random.default_rng(0).normal(size=(5, 2, 40)) + np.arange(40) / 10
    expected = [np.corrcoef(beats[:, lead])[np.triu_indices(5, 1)].mean() for lead in (0, 1)]
    assert pairwise_correlation(beats) == pytest.approx(expected)


@pytest.mark.parametrize(("after_t_mv", "logit"), [(0.02, 5.0105), (0.1, -1.9968), (50, -math.inf)])
def test_the_score_is_the_published_regression(ecg, after_t_mv, logit):
    alike = ecg.median.replace(windows=np.array([ecg.median.samples] * 4))
    values = {"after_t_mv": float(after_t_mv), "t_peak_mag_mv": 0.3, "tpeak_qt_ratio": 0.75}
    scorer = ecgfw.component(ecgfw.Scorer, "braveheart-quality")
    score = scorer.score(ecg.replace(median=alike, values=values))
    assert score == pytest.approx(1 / (1 + math.exp(-logit)), abs=1e-3)


def test_without_x_y_z_there_is_no_score():
    lead = synthetic_ecg().recording.lead("II")
    ecg = ecgfw.analyze(lead, fs_hz=500, leads="II", preset="braveheart")
    assert ecg.quality is None
    assert "regression needs X, Y and Z" in ecg.message
    (row,) = TABLE.rows(ecg)
    assert (row["svg_x"], row["L2_r_wave"]) == (None, ecg.values["ii_r_mv"])
