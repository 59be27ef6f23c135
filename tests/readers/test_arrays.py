import struct
import tracemalloc

import h5py
import numpy as np
import pytest
import scipy.io

import ecgfw
from ecgfw_readers import _array_files
from tests.readers.samples import ECG, assert_reads, counts, edited, only

LEADS = ",".join(ECG.leads)
QUICK = {"jobs": 1, "annotators": ["heuristic"], "measures": ["intervals"]}
GIVEN = {"set": ["array.fs_hz=500", "array.unit=5uV", f"array.leads={LEADS}"]}
STACK = np.stack([np.roll(counts(ECG), 97 * i, axis=1) for i in range(3)]).astype("i2")


def matlab_73(path, **variables):
    """As MATLAB writes it: a header of 512 bytes, axes reversed, text as 16-bit codes."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            is_text = isinstance(value, str)
            stored = np.array([*map(ord, value)], "u2") if is_text else value
            dataset = file.create_dataset(name, data=np.atleast_2d(stored).T)
            dataset.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def hdf5(path, **variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


SAVERS = {
    "a.npy": lambda path, x: np.save(path, x),
    "a.npz": np.savez,
    "packed.npz": np.savez_compressed,
    "a.mat": lambda path, **variables: scipy.io.savemat(path, variables),
    "v73.mat": matlab_73,
    "a.h5": hdf5,
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1), (2, 1, 0)])
def test_each_ecg_of_a_stack_is_a_recording(name, axes, tmp_path):
    SAVERS[name](path := tmp_path / name, x=STACK.transpose(axes))
    found = list(ecgfw.find_recordings([tmp_path], ecgfw.Settings.load(**GIVEN)))
    assert found == [path / "0", path / "1", path / "2"]
    assert_reads(str(path / "2"), ECG.replace(samples=STACK[2] / 200), **GIVEN)
    with pytest.raises(ecgfw.ReadError, match=f"holds 3 ECGs; name one, as {name}/0"):
        ecgfw.read(path, **GIVEN)


@pytest.mark.parametrize("axes", [(0, 1), (1, 0)])
def test_more_ecgs_than_samples_are_told_by_smoothness(axes, tmp_path):
    beats = np.array([np.roll(counts(ECG)[1], 97 * i)[:600] for i in range(700)])
    np.save(tmp_path / "a.npy", beats.transpose(axes))
    found = ecgfw.read(tmp_path / "a.npy" / "5", set=[*GIVEN["set"][:2], "array.leads=II"])
    np.testing.assert_allclose(found.lead("II"), beats[5] / 200)


def test_all_that_is_missing_is_asked_for_once(tmp_path):
    np.save(tmp_path / "a.npy", STACK)
    (row,) = ecgfw.run(tmp_path, **QUICK).rows()
    assert row["status"] == "failed"
    for option in ("array.fs_hz=", "array.unit=", f"array.leads={LEADS}"):
        assert option in row["message"]


def test_a_run_has_a_row_and_corrections_for_each_ecg(tmp_path):
    np.save(path := tmp_path / "a.npy", STACK)
    sidecar = ecgfw.Sidecar.path_for(path / "1")
    assert sidecar == tmp_path / "a.npy.corrections" / "1.ecgfw.json"
    ecgfw.Sidecar(edits=ecgfw.Edits(verdict="rejected")).save(sidecar)
    rows = list(ecgfw.run(tmp_path, **QUICK, **GIVEN).rows())
    assert [row["file"] for row in rows] == [str(path / name) for name in "012"]
    assert [row["review"] for row in rows] == [None, "rejected", None]


def test_what_matlab_73_states_is_used_unless_an_option_overrules_it(tmp_path):
    matlab_73(path := tmp_path / "a.mat", ecg=ECG.samples.T, Fs=500.0, units="mV", leads=LEADS)
    assert assert_reads(path, ECG).notes == ()
    found = ecgfw.read(path, set=["array.fs_hz=250"])
    assert (found.fs_hz, found.notes) == (250, ("array.fs_hz was used, not the file's own",))


def test_a_vector_keeps_the_name_of_its_lead(tmp_path):
    np.savez(tmp_path / "a.npz", ecg=ECG.lead("V5"), fs=500, unit="mV", leads=["V5"])
    assert ecgfw.read(tmp_path / "a.npz").leads == ("V5",)


def test_a_unit_beside_a_gain_is_not_trusted(tmp_path):
    np.savez(tmp_path / "a.npz", ecg=counts(ECG)[1], fs=500, unit="mV", gain=200)
    with pytest.raises(ecgfw.ReadError, match=r"does not state the unit of"):
        ecgfw.read(tmp_path / "a.npz")


def test_choosing_among_arrays(tmp_path):
    two = only(ECG, ["II", "V2"])
    scipy.io.savemat(tmp_path / "a.mat", {"s": {"II": two.samples[0], "V2": two.samples[1]}})
    assert_reads(tmp_path / "a.mat", two, set=["array.fs_hz=500", "array.unit=mV"])
    hdf5(path := tmp_path / "a.h5", first=STACK[0], second=STACK[1])
    with pytest.raises(ecgfw.ReadError, match=r"first \(12, 1500\), second.*array\.variable"):
        ecgfw.read(path, **GIVEN)
    assert_reads(path, ECG, set=[*GIVEN["set"], "array.variable=first"])
    every = ecgfw.Settings.load(set=[*GIVEN["set"], "array.variable=*"])
    assert list(ecgfw.find_recordings([path], every)) == [path / "first", path / "second"]


def test_arrays_without_a_wave_are_skipped(tmp_path):
    np.save(tmp_path / "weights.npy", np.random.default_rng(0).normal(size=(300, 12)))
    np.save(tmp_path / "objects.npy", np.array([{}] * 300))
    np.savez(tmp_path / "peaks.npz", r=np.arange(500) * 400)
    assert list(ecgfw.find_recordings([tmp_path])) == []


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "packed.npz", "a.h5"])
def test_one_ecg_is_read_without_the_others(name, tmp_path, monkeypatch):
    monkeypatch.setattr(_array_files, "_MOST_LOADED_BYTES", 20 * 10**6)
    monkeypatch.setattr("zipfile.ZipExtFile.MAX_SEEK_READ", 2**18)
    SAVERS[name](tmp_path / name, x=(stack := np.tile(STACK, (60, 1, 1))))
    tracemalloc.start()
    try:
        assert_reads(tmp_path / name / "177", ECG, **GIVEN)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < stack.nbytes / 3


def test_a_wrong_type_in_a_matlab_file_is_refused_before_it_crashes_scipy(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"x": ECG.samples}, do_compression=True)
    assert_reads(path, ECG, set=[*GIVEN["set"], "array.unit=mV"])
    scipy.io.savemat(path, {"x": ECG.samples})
    tag = struct.pack("<II", 9, ECG.samples.nbytes)
    with pytest.raises(ecgfw.ReadError, match="damaged"):
        ecgfw.read(edited(path, tag, b"\x89" + tag[1:]), **GIVEN)
