import numpy as np
import pytest

import ecgfw
from ecgfw.testing import synthetic_ecg

ECG = synthetic_ecg().recording
EIGHT = ECG.replace(samples=ECG.take(ecgfw.INDEPENDENT_LEADS), leads=ecgfw.INDEPENDENT_LEADS)
NOISE = np.random.default_rng(0).normal(0, 1, ECG.samples.shape[1])


def changed(recording, **rows):
    samples = recording.samples.copy()
    for lead, values in rows.items():
        samples[recording.leads.index(lead)] = values
    return recording.replace(samples=samples)


def flags(recording, **choices):
    return {flag.name for flag in ecgfw.analyze(recording, **choices).flags}


@pytest.mark.parametrize("leads", [ECG.leads, ("II",), ("II", "V5"), ECG.leads[:6]])
def test_clean_ecg_has_no_fault_on_any_lead_set(leads):
    ecg = ecgfw.analyze(ECG.replace(samples=ECG.take(leads), leads=leads))
    assert {flag.name for flag in ecg.flags} <= (set() if leads == ECG.leads else {"uncertain-qt"})
    assert ecg.quality > 0.9


def test_score_does_not_depend_on_the_order_of_the_chosen_leads():
    noisy = changed(ECG, V1=ECG.lead("V1") + 0.1 * NOISE)
    one, other = (
        ecgfw.analyze(noisy, set=[f"usable-leads.leads={leads}"]).quality
        for leads in ('["I", "V1", "V4"]', '["V4", "I", "V1"]')
    )
    assert 1 - one == pytest.approx(1 - other, rel=1e-3)


@pytest.mark.parametrize(
    ("recording", "flag"),
    [
        (changed(ECG, V3=0), "flat-lead"),
        (changed(ECG, V3=np.nan), "missing-lead"),
        (ECG.replace(samples=ECG.samples[:-1], leads=ECG.leads[:-1]), "missing-lead"),
        (changed(ECG, V3=ECG.lead("V3") + 0.5 * NOISE), "noisy-lead"),
        (changed(ECG, III=ECG.lead("II")), "limb-leads"),
        (changed(ECG, aVR=-ECG.lead("aVR")), "limb-leads"),
        (changed(EIGHT, I=-ECG.lead("I"), II=ECG.lead("III")), "swapped-arms"),
        (changed(EIGHT, II=0.02 * ECG.lead("II") + 0.005 * NOISE), "swapped-leg"),
        (changed(EIGHT, I=-ECG.lead("III"), II=-ECG.lead("II")), "swapped-right-arm-left-leg"),
        (changed(ECG, V2=ECG.lead("V5"), V5=ECG.lead("V2")), "swapped-v2-v5"),
        (ECG.replace(samples=ECG.take(["aVR", "V6"]), leads=("I", "V6")), "swapped-arms"),
        (ECG.replace(samples=1000 * ECG.samples), "large-qrs"),
        (ECG.replace(samples=4.88 * ECG.samples), "gain"),
        (ECG.replace(samples=ECG.samples / 4.88), "gain"),
        (ECG.replace(samples=ECG.samples + 3.0 * (ECG.time_ms % 1000 == 456)), "paced"),
        (ECG.window(0, 3200), "few-beats"),
        (synthetic_ecg(t_scale=0.1).recording, "small-t-wave"),
        (synthetic_ecg(t_scale=0).recording, "no-qt"),
        (synthetic_ecg(hr_bpm=27, duration_s=15).recording, "heart-rate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_fault_raises_its_flag(recording, flag):
    assert flag in flags(recording)


def test_ranges_are_editable_and_speak_plainly():
    ecg = ecgfw.analyze(ECG, set={"ranges.hr_bpm": [70, 100]})
    assert ecg.flags == (
        ecgfw.Flag(name="heart-rate", message="the heart rate is 60 bpm, below 70"),
    )
    assert flags(ECG.window(0, 3200), set={"ranges.min_beats_used": None}) == set()


def test_leads_left_out_on_purpose_are_no_fault():
    assert flags(ECG, set={"usable-leads.leads": ["II", "V5"]}) == set()


def test_score_falls_with_noise_and_with_lost_leads():
    noisy = [
        ecgfw.analyze(synthetic_ecg(noise_mv=mv).recording).quality for mv in (0.005, 0.1, 0.4)
    ]
    assert noisy == sorted(noisy, reverse=True)
    assert noisy[-1] < 0.5
    assert ecgfw.analyze(changed(ECG, V1=0, V2=0, V3=0)).quality < noisy[0] - 0.3


def test_a_wrong_unit_is_named():
    assert "µV were taken for mV" in ecgfw.analyze(ECG.replace(samples=1000 * ECG.samples)).message
    with pytest.raises(ecgfw.Unmeasurable, match="volts were taken for mV"):
        ecgfw.analyze(ECG.replace(samples=ECG.samples / 1000))
    with pytest.raises(ecgfw.Unmeasurable, match=r"every lead is flat$"):
        ecgfw.analyze(ecgfw.Recording(samples=NOISE[None] / 1000, fs_hz=500, leads=["I"]))


def test_a_childs_ranges_replace_the_defaults_but_not_a_users_own():
    quick = synthetic_ecg(hr_bpm=190, pr_ms=90, qrs_ms=55, qt_ms=200).recording
    infant = {"metadata": ecgfw.Metadata(age_years=0.3)}
    assert "heart-rate" in flags(quick)
    assert not {"heart-rate", "qrs-duration", "qt-interval"} & flags(quick.replace(**infant))
    assert "heart-rate" in flags(synthetic_ecg(hr_bpm=50).recording.replace(**infant))
    for own in ({"ranges.hr_bpm": [40, 170]}, {"ranges.by_age": False}):
        assert "heart-rate" in flags(quick.replace(**infant), set=own)


@pytest.mark.parametrize(
    ("mark", "flag"),
    [("p_onset", "uncertain-p"), ("p_offset", "uncertain-p"), ("t_peak", "uncertain-t-peak")],
)
def test_any_very_uncertain_mark_is_flagged(mark, flag):
    ecg = ecgfw.analyze(ECG)
    marks = ecg.marks.replace(uncertainty_ms={**ecg.marks.uncertainty_ms, mark: 48})
    assert [each.name for each in ecgfw.Pipeline().check(ecg.replace(marks=marks)).flags] == [flag]


def test_a_p_wave_in_fibrillation_is_flagged():
    ecg = ecgfw.analyze(ECG)
    (flag,) = ecgfw.Pipeline().check(ecg.replace(values={**ecg.values, "rhythm": "af"})).flags
    assert flag.name == "p-wave-in-af"


def test_one_lead_has_wider_limits_unless_the_user_sets_them():
    def doubtful(leads, **own):
        ecg = ecgfw.analyze(ECG, set={"usable-leads.leads": leads})
        marks = ecg.marks.replace(uncertainty_ms={"qrs_onset": 0, "qrs_offset": 7})
        return bool(
            [*ecgfw.component(ecgfw.Check, "ranges", **own).check(ecg.replace(marks=marks))]
        )

    assert [doubtful(None), doubtful(["I"]), doubtful(["I"], max_qrs_sd_ms=5)] == [
        True,
        False,
        True,
    ]
