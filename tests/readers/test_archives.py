import gzip
import io
import zipfile
from contextlib import suppress

import numpy as np
import pytest

import ecgfw
from ecgfw_kit import archives
from tests.readers import write_binary, write_xml
from tests.readers.formats import WRITERS, written
from tests.readers.samples import ECG, assert_reads, known_ecg, saved
from tests.readers.test_every_format import cut_flipped_and_swapped

REJECTED = ecgfw.Sidecar(edits=ecgfw.Edits(verdict="rejected"))


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.fixture
def muse(tmp_path_factory):
    return write_xml.muse(tmp_path_factory.mktemp("muse"), ECG).read_bytes()


@pytest.mark.parametrize("name", sorted(set(WRITERS) - {"edan"}))
def test_every_format_reads_alike_in_zip_and_gz(name, tmp_path_factory):
    plain, packed = tmp_path_factory.mktemp(name), tmp_path_factory.mktemp("packed")
    main, _ = written(name, plain, known_ecg(duration_s=1))
    files = {file.name: file.read_bytes() for file in plain.iterdir()}
    saved(packed / "zz.zip", zipped({f"visit/{own}": data for own, data in files.items()}))
    for own, data in files.items():
        saved(packed / f"{own}.gz", gzip.compress(data, 1))
    found = list(ecgfw.find_recordings([packed]))
    assert found == [packed / f"{main.name}.gz", packed / "zz.zip" / "visit" / main.name]
    for path in (*found, packed / "zz.zip"):
        assert_reads(str(path), ecgfw.read(main))
    assert len(list(packed.iterdir())) == len(files) + 1


def test_flac_and_segments_in_a_zip(tmp_path):
    two = ECG.replace(samples=ECG.samples[:2], leads=ECG.leads[:2])
    for name in ("a", "b"):
        write_binary.wfdb(tmp_path, two, "516", name)
    saved(tmp_path / "m.hea", "m/2 2 500 3000\na 1500\nb 1500\n")
    path = saved(tmp_path / "a.zip", zipped({f.name: f.read_bytes() for f in tmp_path.iterdir()}))
    assert_reads(path, two.replace(samples=np.tile(two.samples, 2)))


def test_a_run_names_members_and_honours_their_corrections(muse, tmp_path):
    REJECTED.save(tmp_path / "packed.json")
    files = {
        "../a.xml": muse,
        "b.xml": muse,
        "b.xml.ecgfw.json": (tmp_path / "packed.json").read_bytes(),
        "inner.zip": zipped({"c.xml.gz": gzip.compress(muse)}),
        "notes.txt": "Hello",
    }
    path = saved(tmp_path / "s.zip", zipped(files))
    inner = path / "inner.zip" / "c.xml.gz"
    sidecar = ecgfw.Sidecar.path_for(inner)
    assert sidecar == tmp_path / "s.zip.corrections/inner.zip/c.xml.gz.ecgfw.json"
    REJECTED.save(sidecar)
    run = ecgfw.run(path, jobs=1, annotators=["heuristic"], measures=["intervals"])
    assert [(row["file"], row["review"]) for row in run.rows()] == [
        (str(path / "a.xml"), None),
        (str(path / "b.xml"), "rejected"),
        (str(inner), "rejected"),
    ]
    assert (run.failed, run.skipped) == (0, 1)
    with pytest.raises(ecgfw.ReadError, match="several ECGs; name one"):
        ecgfw.read(path)


def test_limits_of_size_ratio_and_nesting(muse, tmp_path, monkeypatch):
    padded = muse + b" " * (archives._ANY_RATIO_BYTES + 1)
    for name, content in (
        ("a.zip", zipped({"a.xml": padded})),
        ("a.xml.gz", gzip.compress(padded)),
    ):
        with pytest.raises(ecgfw.ReadError, match="limit of 200 times its packed size"):
            ecgfw.read(saved(tmp_path / name, content))
    nested = zipped({"a.xml": muse})
    for _ in range(3):
        nested = zipped({"n.zip": nested})
    path = saved(tmp_path / "n.zip", nested)
    with pytest.raises(ecgfw.ReadError, match="nested deeper than the limit of 3"):
        ecgfw.read(path / "n.zip/n.zip/n.zip/a.xml")
    with pytest.raises(ecgfw.ReadError, match="unusual method"):
        ecgfw.read(saved(tmp_path / "b.zip", zipped({"a.xml": muse}, zipfile.ZIP_BZIP2)))
    monkeypatch.setattr(archives, "_LARGEST_BYTES", 1000)
    with pytest.raises(ecgfw.ReadError, match="more than the limit of 1 GB"):
        ecgfw.read(saved(tmp_path / "b.xml.gz", gzip.compress(muse)))


@pytest.mark.parametrize("suffix", [".zip", ".xml.gz"])
def test_a_damaged_archive_gives_a_read_error_or_the_true_ecg(suffix, muse, tmp_path):
    original = zipped({"a.xml": muse}) if suffix == ".zip" else gzip.compress(muse)
    readable = set()
    for number, content in enumerate([*cut_flipped_and_swapped(original, seed=2), original]):
        with suppress(ecgfw.ReadError):
            assert_reads(path := saved(tmp_path / f"{number}{suffix}", bytes(content)), ECG)
            readable.add(path)
    assert path in readable <= set(map(archives.on_disk, ecgfw.find_recordings([tmp_path])))
