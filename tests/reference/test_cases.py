"""Strangers' files, and copies of known ECGs with one oddity each."""

import numpy as np
import pytest

import ecgfw

SAME_AS_HL7 = [
    "four_groups.dcm",
    "aecg_two_spellings.xml",
    "aecg_time_per_lead.xml",
    "cardiosoft_blocks.xml",
    "cardiosoft_three_leads.xml",
    "ge_sapphire.xml",
    "bad_resp_header.edf",
    "bad_lead_header.edf",
    "empty_annotations.edf",
    "odd_version.edf",
    "channel_status.dcm",
]


@pytest.fixture(scope="module")
def cases(reference):
    return reference / "cases"


@pytest.mark.parametrize("name", [*SAME_AS_HL7, "time_skew.dcm"])
def test_copies_of_the_hl7_example(name, cases, reference):
    true = ecgfw.read(reference / "formats/hl7_aecg/fda_Example_aECG.xml")
    true = true if name in SAME_AS_HL7 else true.window(40, 10_000)
    found = ecgfw.read(cases / name)
    np.testing.assert_allclose(found.samples, true.take(found.leads), atol=0.006)
    lacking = {"cardiosoft_three_leads.xml": 6, "bad_lead_header.edf": 1, "channel_status.dcm": 2}
    assert len(found.leads) == 12 - lacking.get(name, 0)


@pytest.mark.parametrize(
    "name", ["watch_german.csv", "watch_japanese.csv", "one_column_decimal_comma.csv"]
)
def test_copies_of_the_watch_ecg(name, cases):
    true = ecgfw.read(cases / "real/apple_watch/apple_watch_513.625Hz.csv")
    assert (true.fs_hz, true.samples[0, 0]) == (513.625, pytest.approx(-0.065732))
    np.testing.assert_allclose(ecgfw.read(cases / name).samples, true.samples)


def test_scp_compressions_against_the_original_samples(cases):
    true = np.fromfile(cases / "real/scp/scp_PFE105.dat", "<i2").reshape(-1, 8).T / 1000
    for kind, rms_mv in (("lossless", 0.002), ("bimodal", 0.012)):
        found = ecgfw.read(cases / f"real/scp/scp_PFE105_{kind}.scp")
        assert np.sqrt(np.mean((found.take(ecgfw.INDEPENDENT_LEADS) - true) ** 2)) < rms_mv


def test_laboratory_exports(cases):
    assert np.ptp(ecgfw.read(cases / "labchart_range.txt").samples) == pytest.approx(1, abs=0.005)
    row = ecgfw.analyze(cases / "real/opensignals/opensignals_6col.txt").row()
    assert row["hr_bpm"] == pytest.approx(78, abs=1)
    row = ecgfw.analyze(cases / "dropout.csv", set=["table.fs_hz=500"]).row()
    assert row["hr_bpm"] == pytest.approx(63.7, abs=0.1)


def test_a_monitors_record_counts_once(cases):
    found = [path.name for path in ecgfw.find_recordings([cases / "real/wfdb"])]
    assert found == ["041s.hea", "p000878-2137-10-26-16-57.hea"]
