import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgfw
from ecgfw.testing import synthetic_ecg
from tests.plugins.beats.strips import beats_of, only, plus, strip, twelve_leads, with_spikes


def assert_found(recording, times_ms, within_ms=12):
    assert beats_of(recording).time_ms == pytest.approx(times_ms, abs=within_ms)


@pytest.mark.parametrize("hr_bpm", [25, 40, 60, 100, 140, 200, 250])
@pytest.mark.parametrize("leads", [ecgfw.STANDARD_LEADS, ("II",)])
def test_any_heart_rate(hr_bpm, leads):
    qt_ms, pr_ms = 400 * (60 / hr_bpm) ** 0.5, 140 if hr_bpm < 150 else None
    ecg = synthetic_ecg(hr_bpm=hr_bpm, qt_ms=qt_ms, pr_ms=pr_ms)
    assert_found(only(ecg.recording, *leads), ecg.beat_times_ms)


@pytest.mark.parametrize("fs_hz", [100, 128, 250, 360, 977, 2000])
def test_any_sampling_rate(fs_hz):
    assert_found(*strip("NNVNNNVN", fs_hz=fs_hz))


@pytest.mark.parametrize("qt_ms", [320, 400, 560])
@pytest.mark.parametrize("t_scale", [6, -6])
def test_t_waves_taller_than_the_qrs_are_no_beats(t_scale, qt_ms):
    ecg = synthetic_ecg(t_scale=t_scale, qt_ms=qt_ms)
    assert_found(ecg.recording, ecg.beat_times_ms)


@pytest.mark.parametrize("pattern", ["NNNNVNNNNN", "NVNVNVNVNV"])
@pytest.mark.parametrize("pvc_gain", [0.5, 1, 3, 8])
def test_pvcs_of_any_size(pattern, pvc_gain):
    assert_found(*strip(pattern, pvc_gain=pvc_gain))


def test_blocked_p_waves_are_no_beats():
    recording, times_ms = strip("NNNNN", np.arange(500, 9000, 2000))
    atrial = synthetic_ecg(hr_bpm=83, duration_s=recording.duration_ms / 1000, noise_mv=0)
    ventricular = synthetic_ecg(
        hr_bpm=83, duration_s=recording.duration_ms / 1000, noise_mv=0, pr_ms=None
    )
    p_waves = atrial.recording.replace(
        samples=atrial.recording.samples - ventricular.recording.samples
    )
    assert_found(plus(recording, 2 * p_waves.take(ecgfw.INDEPENDENT_LEADS)), times_ms)


@pytest.mark.parametrize("lead", [0, 3, 7])
@pytest.mark.parametrize("kind", ["noise", "pops"])
def test_one_bad_lead_adds_and_hides_no_beat(lead, kind):
    recording, times_ms = strip("N" * 10)
    extra = np.zeros((8, len(recording.time_ms)))
    if kind == "noise":
        extra[lead] = np.random.default_rng(1).normal(0, 2, extra.shape[1])
    else:
        for at_ms in (1000, 3650, 6400):
            extra[lead] += 4 * np.exp(-(((recording.time_ms - at_ms) / 15) ** 2))
    assert_found(plus(recording, extra), times_ms, within_ms=60)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_few_beats(count):
    assert_found(*strip("N" * count))


@pytest.mark.parametrize("count", [2, 3])
def test_a_few_beats_and_then_only_noise(count):
    recording, times_ms = strip("N" * count)
    samples = np.pad(recording.take(ecgfw.INDEPENDENT_LEADS), ((0, 0), (0, 4000)))
    noise = np.random.default_rng(4).normal(0, 0.05, samples.shape)
    assert_found(twelve_leads(samples + noise), times_ms)


def test_beats_at_the_very_start_and_end():
    recording, times_ms = strip("N" * 6)
    assert_found(recording.window(times_ms[0] - 20, times_ms[-1] + 20), times_ms)


def test_fifteen_leads():
    recording, times_ms = strip("NNVNN")
    frank = recording.take(["V6", "aVF", "V2"]) * [[1], [1], [-0.5]]
    samples, leads = np.vstack([recording.samples, frank]), recording.leads + ecgfw.XYZ
    assert_found(recording.replace(samples=samples, leads=leads), times_ms)


def test_a_long_recording_whose_size_changes_has_each_beat_once():
    ecg = synthetic_ecg(duration_s=100, hr_bpm=120, qt_ms=300, fs_hz=250)
    recording = only(ecg.recording, "II", "V5")
    fading = recording.samples * np.geomspace(2, 0.2, len(recording.time_ms))
    assert_found(recording.replace(samples=fading), ecg.beat_times_ms)


def test_r_and_s_of_one_size_do_not_make_the_rhythm_irregular():
    time_ms, times_ms = np.arange(0, 10000, 2.0), np.arange(500, 9600, 800)
    lead = sum(
        np.exp(-(((time_ms - at) / 12) ** 2))
        - (1 + 0.05 * (-1) ** i) * np.exp(-(((time_ms - at - 36) / 12) ** 2))
        for i, at in enumerate(times_ms)
    )
    recording = ecgfw.Recording(samples=[lead], leads=("V3",), fs_hz=500)
    assert beats_of(recording).rr_ms == pytest.approx(800, abs=2)


@given(gain=st.floats(0.2, 20), offset_mv=st.floats(-50, 50), start_ms=st.floats(0, 1e7))
def test_gain_offset_and_start_change_nothing_even_unfiltered(gain, offset_mv, start_ms):
    recording, _ = strip("NNVNN")
    detect = ecgfw.component(ecgfw.Detector, "adaptive").detect
    changed = recording.replace(samples=gain * recording.samples + offset_mv, start_ms=start_ms)
    assert detect(changed).time_ms - start_ms == pytest.approx(detect(recording).time_ms, abs=0.01)


NO_ECG = {
    "flat": lambda rng, t: np.zeros((8, len(t))),
    "white noise": lambda rng, t: rng.normal(0, 0.3, (8, len(t))),
    "drift": lambda rng, t: rng.normal(0, 0.03, (8, len(t))).cumsum(axis=1),
    "50 Hz": lambda rng, t: rng.uniform(0.1, 3, (8, 1)) * np.sin(2 * np.pi * 50 * t + 1),
    "60 Hz": lambda rng, t: rng.uniform(0.1, 3, (8, 1)) * np.sin(2 * np.pi * 60 * t + 1),
    "tremor": lambda rng, t: rng.uniform(0.1, 3, (8, 1)) * np.sin(2 * np.pi * 6 * t),
    "sway": lambda rng, t: rng.uniform(0.1, 3, (8, 1)) * np.sin(2 * np.pi * 1.2 * t),
}


@pytest.mark.parametrize("kind", NO_ECG)
@pytest.mark.parametrize("leads", [ecgfw.STANDARD_LEADS, ("II",)])
def test_no_beats_without_an_ecg(kind, leads):
    detect = ecgfw.component(ecgfw.Detector, "adaptive").detect
    for seed in range(5):
        samples = NO_ECG[kind](np.random.default_rng(seed), np.arange(5000) / 500)
        assert len(detect(only(twelve_leads(samples), *leads))) == 0


@given(
    length=st.integers(1, 1500),
    fs_hz=st.sampled_from([50, 100, 169, 250, 500, 8000]),
    count=st.integers(1, 4),
    preset=st.sampled_from([None, "braveheart"]),
)
@pytest.mark.filterwarnings("error")
def test_scraps_of_spiky_signal_give_ordered_beats_inside_them(length, fs_hz, count, preset):
    samples = np.random.default_rng(length).standard_cauchy((count, length))
    recording = ecgfw.Recording(samples=samples, leads=tuple("abcd"[:count]), fs_hz=fs_hz)
    settings = ecgfw.Settings.load(preset=preset, set={"pipeline.repairs": "pacing"})
    times_ms = beats_of(recording, ecgfw.Pipeline(settings)).time_ms
    assert (np.diff(times_ms) > 0).all()
    assert ((times_ms >= 0) & (times_ms < recording.duration_ms)).all()


def percentile(recording, **options):
    return ecgfw.installed(ecgfw.Detector)["percentile"](**options).detect(recording).time_ms


def test_percentile_finds_the_peaks_and_passes_over_spikes():
    recording, times_ms = strip("N" * 8)
    paced = with_spikes(recording, times_ms - 70, height_mv=6)
    assert percentile(paced) == pytest.approx(times_ms, abs=4)
    assert percentile(paced, spike_width_ms=0) == pytest.approx(times_ms - 70, abs=4)


def test_percentile_keeps_to_its_highest_heart_rate():
    ecg = synthetic_ecg(hr_bpm=180, qt_ms=240, pr_ms=None)
    assert np.diff(percentile(ecg.recording)).min() >= 400
    assert percentile(ecg.recording, max_hr_bpm=200) == pytest.approx(ecg.beat_times_ms, abs=4)


def test_a_group_of_strips_has_the_beats_that_each_has_alone():
    strips = [strip(pattern, noise_mv=0.05)[0] for pattern in ("N" * 8, "NV" * 5, "NNNVNNNWNN")]
    strips += [only(strips[0], "II"), strips[1].replace(samples=0 * strips[1].samples)]
    detector = ecgfw.component(ecgfw.Detector, "adaptive")
    together = detector.detect_many(strips)
    assert together == list(map(detector.detect, strips))
    assert list(map(len, together)) == [8, 10, 10, 8, 0]
