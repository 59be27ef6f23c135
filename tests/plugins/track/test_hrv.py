"""Heart-rate variability from lists of intervals, against known answers and NeuroKit2."""

import numpy as np
import pytest
import wfdb
from scipy.stats import norm

import ecgfw
from ecgfw_track import intervals
from tests.plugins.track.test_command import invoke, table

EVERY_BEAT = {"track.premature_pct": 100}


def summary_of(rr_ms):
    return intervals(rr_ms, set=EVERY_BEAT).summary


def sampled(curve, duration_s):
    times_ms = [0.0]
    while times_ms[-1] < 1000 * duration_s:
        times_ms.append(times_ms[-1] + curve(times_ms[-1] / 1000))
    return np.diff(times_ms)


def test_each_sine_has_its_power_in_its_own_band():
    hz, sizes_ms = np.array([0.02, 0.1, 0.25]), np.array([50, 30, 20])
    found = intervals(sampled(lambda s: 800 + sizes_ms @ np.sin(2 * np.pi * hz * s), 900))
    for row in (found.summary, *list(found.windows())[:3]):
        powers = [row[f"{band}_ms2"] for band in ("vlf", "lf", "hf")]
        assert powers == pytest.approx(sizes_ms**2 / 2, rel=0.05)
    assert found.summary["hrv_time_s"] == pytest.approx(900, abs=1)


def test_sdann_is_between_the_segments_and_the_index_within_them():
    levels_ms = [800, 860, 920, 980]
    rr_ms = sampled(lambda s: levels_ms[int(s // 300)] + 30 * np.sin(s), 1199)
    summary = summary_of(rr_ms)
    assert summary["sdann_ms"] == pytest.approx(np.std(levels_ms, ddof=1), rel=0.01)
    assert summary["sdnn_index_ms"] == pytest.approx(30 / np.sqrt(2), rel=0.03)


def test_white_noise_and_a_random_walk():
    noise = np.random.default_rng(0).normal(size=6000)
    white, walk = summary_of(900 + 20 * noise), summary_of(900 + noise.cumsum())
    wanted = {
        "sd1_ms": 20,
        "sd2_ms": 20,
        "triangular_index": 20 * np.sqrt(2 * np.pi) * 128 / 1000,
        "sample_entropy": -np.log(2 * norm.cdf(0.2 / np.sqrt(2)) - 1),
    }
    assert {name: white[name] for name in wanted} == pytest.approx(wanted, rel=0.05)
    assert [white["dfa_alpha2"], walk["dfa_alpha2"]] == pytest.approx([0.5, 1.5], abs=0.06)
    assert [white["dfa_alpha1"], walk["dfa_alpha1"]] == pytest.approx([0.5, 1.5], abs=0.1)


def test_deceleration_capacity_of_a_sawtooth():
    # Anchors at 810, 820 and 830 give (810 + 820 - 800 - 830) / 4, then 10, and then 0.
    rr_ms = np.tile([800.0, 810, 820, 830], 100)
    assert summary_of(rr_ms)["deceleration_capacity_ms"] == pytest.approx(10 / 3, abs=0.05)


@pytest.mark.parametrize("samples", [(289, 307), (250, 268), (333, 351)])
def test_rounding_moves_no_interval_across_a_limit(samples):
    # At 360 Hz, 18 samples are exactly 50 ms, and 720 exactly 2 s.
    rr_ms = np.tile([*samples * 10, 720], 20) * 1000 / 360
    summary = summary_of(rr_ms)
    assert (summary["pnn50_pct"], summary["pauses"]) == (0, 20)


def test_ten_minutes_without_beats_lower_no_heart_rate():
    found = intervals([*[800.0] * 500, 600_000, *[800.0] * 500])
    assert [row["hr_bpm"] for row in (found.summary, *found.windows())] == [
        75,
        75,
        75,
        None,
        75,
        75,
    ]

    irregular_ms = np.random.default_rng(0).uniform(500, 1000, 300)
    episodes = intervals([*irregular_ms, 600_000, *irregular_ms]).series_tables["episodes"]
    assert episodes["kind"].tolist() == ["af", "no-beats"]
    assert episodes["hr_bpm"][0] == pytest.approx(60_000 / irregular_ms.mean())


def test_neurokit_agrees_where_it_has_the_same_definitions():
    nk = pytest.importorskip("neurokit2")
    random = np.random.default_rng(0)
    rr_ms = 850 + np.convolve(random.normal(0, 25, 2300), 0.8 ** np.arange(30), "valid")
    given = {"RRI": rr_ms, "RRI_Time": rr_ms.cumsum() / 1000}
    theirs, summary = nk.hrv_time(given).iloc[0], summary_of(rr_ms)
    wanted = {
        "mean_nn_ms": theirs["HRV_MeanNN"],
        "sdnn_ms": theirs["HRV_SDNN"],
        "rmssd_ms": theirs["HRV_RMSSD"],
        "pnn50_pct": theirs["HRV_pNN50"],
        "sd1_ms": theirs["HRV_SDSD"] / np.sqrt(2),
        "triangular_index": theirs["HRV_HTI"],
        "sample_entropy": nk.entropy_sample(rr_ms, 1, 2, 0.2 * rr_ms.std(ddof=1))[0],
        "dfa_alpha1": nk.fractal_dfa(rr_ms, scale=np.arange(4, 17), overlap=False)[0],
        "dfa_alpha2": nk.fractal_dfa(rr_ms, scale=np.arange(16, 65), overlap=False)[0],
    }
    assert {name: summary[name] for name in wanted} == pytest.approx(wanted, rel=0.01)


def test_turbulence_from_annotations_that_have_no_signal(tmp_path):
    after_ms = [780, 780, 790, 800, 810, 820, *[820] * 10]
    cycle_ms = [*[800] * 8, 560, 1040, *after_ms]
    late_ms = [*[800] * 8, 760, 840, *[800] * 16]  # Not early enough to count.
    samples = np.cumsum(cycle_ms * 6 + late_ms)
    symbols = (["N"] * 8 + ["V"] + ["N"] * 17) * 7
    wfdb.wrann("a", "ecg", samples, symbols, write_dir=tmp_path)
    (tmp_path / "a.hea").write_text("# Beats only\na 0 1000 0 14:30:00\n")
    invoke("track", tmp_path / "a.hea", "--beats", "ecg", "--out", tmp_path / "out")
    (row,) = table(tmp_path / "out" / "summary.csv")
    names = "beats_v", "turbulence_beats", "turbulence_onset_pct", "turbulence_slope_ms"
    assert [float(row[name]) for name in names] == pytest.approx([7, 6, -2.5, 10])
    assert (row["clock_time"], row["qt_ms"]) == ("14:30:00.000", "")


def test_premature_beats_and_fibrillation_stay_out_of_a_list():
    rr_ms = np.r_[[800.0] * 200, np.random.default_rng(0).uniform(450, 1150, 200)]
    rr_ms[[50, 51]] = 560, 1040
    summary = intervals(rr_ms).summary
    assert summary["af_pct"] == pytest.approx(50, abs=2)
    assert summary["hrv_time_s"] == pytest.approx(158, abs=6)
    assert summary["sdnn_ms"] < 20
    assert summary["beats_v"] is None
    everything = intervals(rr_ms, set={**EVERY_BEAT, "track.find_af": False}).summary
    assert (everything["af_pct"], everything["sdnn_ms"]) == (None, pytest.approx(rr_ms.std(ddof=1)))


@pytest.mark.parametrize("text", ["rr_ms\n800\n810 # late\n\n790\n", "0.8\n0.81\n0.79\n"])
def test_a_file_of_intervals_is_in_ms_or_in_s(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    assert (
        invoke("track", tmp_path / "a.txt", "--beats", "rr", "--out", tmp_path / "o").exit_code == 0
    )
    assert [row["time_ms"] for row in table(tmp_path / "o" / "a.beats.tsv")] == [
        "0",
        "800",
        "1610",
        "2400",
    ]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.rr", "", "one list"),
        ("a.rr", "800\n0,8\n", "line 2 is not one number"),
        ("a.rr", "800\nnan\n", "interval 2 is nan"),
        ("a.rr", "72\n75\n", "73.5 ms is no RR interval"),
        ("a.rr", "".join(f"{0.8 * i}\n" for i in range(1, 6)), "times of beats"),
        ("a.atr", "x", "damaged"),
    ],
)
def test_what_is_no_list_of_beats_is_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(ecgfw.ReadError, match=rf"{name}: .*{cause}"):
        intervals(tmp_path / name)
