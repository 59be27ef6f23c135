import struct
import tracemalloc

import edfio
import numpy as np
import pytest

import ecgfw
from ecgfw_kit.readers import _stream
from tests.readers import write_binary as write
from tests.readers.samples import ECG, EIGHT, assert_reads, edited, known_ecg, only, saved

TWO = only(ECG, ["II", "V2"])


def refused(path, cause):
    with pytest.raises(ecgfw.ReadError, match=cause):
        ecgfw.read(path)


def patched(path, at, content):
    with path.open("r+b") as stream:
        stream.seek(at)
        stream.write(content)
    return path


@pytest.mark.parametrize("code", [None, write.default_code])
@pytest.mark.parametrize("differences", [0, 1, 2])
@pytest.mark.parametrize("subtract", [False, True])
def test_scp_codings(code, differences, subtract, tmp_path):
    assert_reads(write.scp(tmp_path, TWO, differences, code, subtract=subtract), TWO)


def test_scp_with_its_own_tables_and_switches_between_them(tmp_path):
    def table(*codes):
        entries = (
            struct.pack(
                "<BBBhI", len(prefix), len(prefix) + more, mode, value, int(prefix[::-1], 2)
            )
            for prefix, more, mode, value in codes
        )
        return struct.pack("<H", len(codes)) + b"".join(entries)

    small = table(("0", 0, 1, 0), ("10", 3, 1, 0), ("110", 0, 0, 2))
    large = table(("1", 12, 1, 0), ("01", 0, 0, 1))

    def code(value):
        if -4 <= value < 4:
            return f"10{value % 8:03b}" if value else "0"
        return f"1101{value % 2**12:012b}01"

    assert_reads(write.scp(tmp_path, TWO, 1, code, b"\2\0" + small + large), TWO)


def test_scp_leads_too_long_for_their_size_field(tmp_path):
    long = TWO.replace(samples=np.tile(TWO.samples, 30))
    assert_reads(write.scp(tmp_path, long, 0, None), long)


def test_scp_bimodal_compression_is_exact_in_the_qrs_and_noted_as_lossy(tmp_path):
    found = assert_reads(write.bimodal(tmp_path, TWO), TWO, tolerance_mv=0.03)
    np.testing.assert_allclose(found.take(TWO.leads)[:, 200:800], TWO.samples[:, 200:800])
    assert "lossy" in found.notes[0]


def test_scp_bimodal_has_no_spike_where_the_subtraction_ends_at_a_qrs(tmp_path):
    raised = TWO.replace(samples=TWO.samples + 0.5)
    path = write.scp(tmp_path, raised, subtract=True, protected=[(200, 800), (940, 1300)])
    assert_reads(path, raised, tolerance_mv=0.03)


@pytest.mark.parametrize(("name", "at"), [("scp", 20), ("ishne", 40)])
def test_checksums(name, at, tmp_path):
    path = patched(getattr(write, name)(tmp_path, TWO), at, b"x")
    refused(path, "fails its checksum")
    assert_reads(path, TWO, set=[f"{name}.verify_checksums=false"])


def test_ishne_sample_counts(tmp_path):
    assert assert_reads(write.ishne(tmp_path, TWO, stated=3000), TWO).notes == ()
    assert (
        "only 1500 of" in assert_reads(write.ishne(tmp_path, TWO, stated=2**31 - 1), TWO).notes[0]
    )


def test_ishne_lead_faults_are_missing_samples(tmp_path):
    found = ecgfw.read(patched(write.ishne(tmp_path, TWO), 526 + 6, b"\0\x80"))
    assert np.argwhere(np.isnan(found.samples)).tolist() == [[1, 1]]


def test_another_format_under_the_suffix_ecg_is_refused(tmp_path):
    refused(saved(tmp_path / "a.ecg", bytes(range(256)) * 9), "not ISHNE")


@pytest.mark.parametrize(
    "layout",
    [{"order": "<"}, {"block": 1500}, {"block": 50, "frames": 3}, {"indefinite": True}],
    ids=str,
)
def test_mfer_layouts(layout, tmp_path):
    path = write.mfer(tmp_path, EIGHT, **layout)
    assert_reads(path, EIGHT)
    window = ecgfw.component(ecgfw.Reader, "mfer").open(path).window(990, 2010)
    np.testing.assert_allclose(window.samples, EIGHT.window(990, 2010).samples)
    assert_reads(saved(path, path.read_bytes()[34:]), EIGHT)


def test_mfer_channel_definitions_override_the_files(tmp_path):
    own = write.mfer_item(b"\x3f\1", write.mfer_item(12, struct.pack(">BbH", 0, -5, 1)))
    found = ecgfw.read(write.mfer(tmp_path, TWO, extra=own))
    np.testing.assert_allclose(found.samples, TWO.samples * [[1], [2]])


def test_mfer_passes_over_the_median_beat(tmp_path):
    items = [(8, b"\x09"), (0x1E, bytes(40_000)), (8, b"\1")]
    path = write.mfer(tmp_path, TWO, extra=b"".join(write.mfer_item(*item) for item in items))
    assert assert_reads(path, TWO).notes == ()


@pytest.mark.parametrize(
    ("item", "cause"), [((10, b"\x09"), "compressed"), ((12, b""), "resolution")]
)
def test_mfer_refusals(item, cause, tmp_path):
    refused(write.mfer(tmp_path, TWO, extra=write.mfer_item(*item)), cause)


def test_calibration_pulses_are_cut_off_the_start(tmp_path):
    pulses = np.tile(np.repeat([0.5, 1.5, 0.5], [100, 50, 350]), (2, 40))
    path = write.mfer(tmp_path, TWO.replace(samples=np.hstack([pulses, TWO.samples])))
    assert "40.0 s of calibration" in assert_reads(path, TWO).notes[0]


def other_signal(label, unit, fs_hz):
    wave = np.sin(np.arange(3 * fs_hz))
    return edfio.EdfSignal(wave, fs_hz, label=label, physical_dimension=unit)


def test_edf_of_a_sleep_study(tmp_path):
    others = [("EEG Fpz-Cz", "uV", 500), ("ABP", "mmHg", 500), ("EMG chin", "uV", 1000)]
    found = assert_reads(write.edf(tmp_path, TWO, others=[other_signal(*o) for o in others]), TWO)
    assert found.auxiliary == ("EEG Fpz-Cz", "ABP [mmHg]")
    assert found.notes == ("left out for another sampling rate: EMG chin",)


def test_edf_without_a_unit_names_the_option(tmp_path):
    path = edited(write.edf(tmp_path, TWO), b"uV      ", b" " * 8)
    refused(path, r"edf\.unit")
    assert_reads(path, TWO, set=["edf.unit=uV"])


def test_edf_is_read_up_to_its_first_break(tmp_path):
    path = edited(write.edf(tmp_path, TWO), b"EDF+C", b"EDF+D")
    assert assert_reads(path, TWO).notes == ()
    edited(path, b"+2\x14\x14", b"+9\x14\x14")
    assert "first break" in assert_reads(path, TWO.window(0, 2000)).notes[0]


def test_edf_record_counts(tmp_path):
    assert_reads(patched(write.edf(tmp_path, TWO), 236, b"-1      "), TWO)
    refused(patched(write.edf(tmp_path, TWO), 236, b"99999999"), "holds 3 of 99999999 records")


def test_dicom_with_only_a_median_is_refused(tmp_path):
    refused(write.dicom(tmp_path, TWO, labels=["MEDIAN BEAT"]), "only the median")
    refused(write.dicom(tmp_path, TWO, labels=[]), "no waveform")


def test_norav_refuses_other_files_with_its_suffix(tmp_path):
    refused(saved(tmp_path / "a.rdt", np.random.default_rng(0).bytes(24_000)), "another format")


def test_edan_is_read_when_asked_for(tmp_path):
    ecg = only(known_ecg(1000, 10), EIGHT.leads)
    assert_reads(write.edan(tmp_path, ecg), ecg, 0.0013, reader="edan")


def _longer_ishne(folder, samples):
    return write.ishne(folder, ECG, stated=samples)


def _longer_edf(folder, samples):
    return patched(write.edf(folder, ECG), 236, b"-1      ")


def _longer_mfer(folder, samples):
    path = write.mfer(folder, ECG)
    return edited(path, b"\x1e\x84" + (36_000).to_bytes(4), b"\x1e\x80")


def _longer_wfdb(folder, samples):
    edited(write.wfdb(folder, ECG), " 1500 ", f" {samples} ")
    return folder / "record.dat"


@pytest.mark.parametrize("start", [_longer_ishne, _longer_edf, _longer_mfer, _longer_wfdb])
def test_a_window_of_a_holter_takes_little_memory(start, tmp_path):
    samples = 2 * 3600 * 500
    path = start(tmp_path, samples)
    with path.open("r+b") as stream:
        stream.truncate(samples * 24 + 10_000)
    analyzer = ecgfw.FileAnalyzer()
    main = analyzer.main_file(path)
    tracemalloc.start()
    try:
        source, _ = analyzer.open(main)
        late, first = source.window(7e6, 7e6 + 10_000), source.window(0, 3000)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert late.samples.shape == (12, 5000)
    np.testing.assert_allclose(first.samples, ECG.samples, atol=1e-9)
    assert peak_bytes < 10e6


def test_limits_are_stated_in_the_refusal(tmp_path, monkeypatch):
    refused(patched(write.edf(tmp_path, TWO), 252, b"9999"), "limit of 512")
    refused(patched(write.edf(tmp_path, TWO), 244, b"0.000001"), "rate of .* is outside")
    monkeypatch.setattr(_stream, "MAX_SAMPLES_AT_ONCE", 1000)
    refused(write.edf(tmp_path, TWO), "read it by windows")
