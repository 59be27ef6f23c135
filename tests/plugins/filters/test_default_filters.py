import numpy as np
import pytest

import ecgfw
from ecgfw.testing import synthetic_ecg

ECG = synthetic_ecg().recording


def apply(name, recording, **options):
    return ecgfw.component(ecgfw.Filter, name, **options).apply(recording)


def changed(**rows):
    samples = ECG.samples.copy()
    for lead, values in rows.items():
        samples[ECG.leads.index(lead)] = values
    return ECG.replace(samples=samples)


@pytest.mark.parametrize("fs_hz", [500, 977])
@pytest.mark.parametrize(("hz", "gain"), [(0.1, 0), (0.4, 0.5), (10, 1), (150, 0.5)])
def test_butterworth_has_its_gain_and_no_delay(fs_hz, hz, gain):
    wave = np.sin(2 * np.pi * hz * np.arange(60 * fs_hz) / fs_hz)
    found = apply("butterworth", ecgfw.Recording(samples=[wave], leads=("II",), fs_hz=fs_hz))
    middle = slice(20 * fs_hz, 40 * fs_hz)
    assert np.allclose(found.samples[0, middle], gain * wave[middle], atol=0.005)


@pytest.mark.parametrize("hz", [50, 50.2, 59.9, 100, 180])
def test_notch_finds_and_removes_hum_up_to_the_ends(hz):
    hum = 0.2 * np.sin(2 * np.pi * hz * ECG.time_ms / 1000 + 1)
    left = apply("notch", ECG.replace(samples=ECG.samples + hum)).samples - ECG.samples
    assert left.std() < 0.012
    assert np.abs(left).max() < 0.06


def test_notch_leaves_a_signal_without_hum_untouched():
    assert apply("notch", ECG) is ECG


def test_gap_is_bridged_recorded_and_keeps_its_beat_out():
    recording = changed(
        V2=np.where((ECG.time_ms >= 3400) & (ECG.time_ms < 3800), np.nan, ECG.lead("V2"))
    )
    assert apply("gaps", recording).gaps_ms == ((3400, 3800),)
    ecg = ecgfw.analyze(recording)
    assert not np.any(np.abs(ecg.median.beat_times_ms - 3500) < 100)
    assert "400 ms of samples are missing" in ecg.message


@pytest.mark.parametrize(
    ("rows", "lost"),
    [
        ({"V3": 0.5}, {"V3"}),
        ({"V3": np.nan}, {"V3"}),
        ({"V3": ECG.lead("V3") * (ECG.time_ms < 3000)}, {"V3"}),
        ({"I": 0}, {"I", "III", "aVR", "aVL", "aVF"}),
        ({"I": np.nan}, set()),
    ],
)
def test_dead_leads_are_left_out_or_derived_again(rows, lost):
    assert set(ECG.leads) - set(apply("usable-leads", changed(**rows)).leads) == lost


def test_other_channels_are_left_out():
    recording = ECG.replace(
        samples=ECG.samples[:3], leads=("ch1", "ch2", "ABP"), auxiliary=("ABP",)
    )
    assert apply("usable-leads", recording).leads == ("ch1", "ch2")
    assert apply("usable-leads", recording.replace(leads=("II", "HIS", "ABP"))).leads == ("II",)


def test_end_frozen_inside_a_wave_is_a_gap_but_a_quiet_end_is_not():
    samples = ECG.samples.copy()
    samples[:, ECG.index(9490) :] = samples[:, [ECG.index(9490)]]
    assert apply("gaps", ECG.replace(samples=samples)).gaps_ms == ((9490, 10000),)
    samples[0, ECG.index(3000) : ECG.index(3100)] = np.nan
    assert apply("gaps", ECG.replace(samples=samples)).gaps_ms == ((3000, 3100), (9490, 10000))
    assert apply("gaps", synthetic_ecg(noise_mv=0).recording).gaps_ms == ()
