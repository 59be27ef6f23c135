"""A lab's readers of XML, binary and text, built from the kit's public names alone."""

import struct
from datetime import datetime

import numpy as np
import pytest

import ecgfw
from ecgfw.testing import check_reader, synthetic_ecg
from ecgfw_kit.readers import Stream, StreamReader, binary, fields, held, leads, text, xml
from ecgfw_kit.tables import Dialect, find_dialect, read_cells
from tests.readers.samples import ECG, b64, counts, lines, saved

UV = counts(ECG, uv=1)


class LabXml(xml.XmlReader):
    name = "lab-xml"
    roots = ("labecg",)

    def stream(self, path):
        root = self.document(path)
        found, factor = xml.every(root, "lead"), leads.voltage(root.get("unit"))
        mv = [xml.base64_samples(each.text, "a lead") * factor for each in found]
        return held([e.get("name") for e in found], mv, fields.positive(root.get("hz"), "the rate"))


class LabBinary(StreamReader):
    name = "lab-binary"
    suffixes = (".lab",)

    def stream(self, path):
        fs_hz, length = struct.unpack("<II", binary.read_at(path, 0, 8))
        records = binary.interleaved(path, 8, 12)
        return Stream(ecgfw.STANDARD_LEADS, fs_hz, length, lambda a, b: records.take(a, b) / 1000)


class LabText(StreamReader):
    name = "lab-text"

    def claim(self, path, head):
        return path if text.head_text(head).startswith("LAB ") else None

    def stream(self, path):
        opener = text.open_text(path)
        title, *body = text.first_lines(opener)
        rows = text.Rows(opener, find_dialect(body[:12]), skip=1, width=12)
        fs_hz = fields.positive(title[4:], "the rate")
        return Stream(ecgfw.STANDARD_LEADS, fs_hz, rows.length, rows.take)


_LEADS = "".join(
    f'<lead name="Lead {name}">{b64(row)}</lead>' for name, row in zip(ECG.leads, UV, strict=True)
)
FILES = {
    LabXml: f'<labecg hz="500" unit="µV">{_LEADS}</labecg>',
    LabBinary: struct.pack("<II", 500, UV.shape[1]) + UV.T.astype("<i2").tobytes(),
    LabText: ("LAB 500\n" + lines(ECG.samples.T, ";").replace(".", ",")).encode("utf-16"),
}


@pytest.mark.parametrize("reader", FILES)
def test_a_labs_reader_keeps_the_contract(tmp_path, reader):
    check_reader(reader(), saved(tmp_path / "a.lab", FILES[reader]), ECG)


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "   "])
@pytest.mark.parametrize("form", ["{:.0f}", "{:.3f}", "{!r}", "{:.18e}", "{:+.2f}", "{:9.3f}"])
def test_numbers_are_rounded_as_python_rounds_them(separator, form):
    values = np.random.default_rng(1).normal(size=(50, 3)) * [1e-3, 1, 1e9]
    cells = [list(map(form.format, row)) for row in values.tolist()]
    dialect = Dialect(separator.strip(" ") or None)
    rows = text.Rows(text.in_memory(lines(cells, separator)), dialect, skip=0, width=3)
    assert rows.opening.tolist() == [list(map(float, row)) for row in cells]


@pytest.mark.parametrize(
    "body", ["1,2\n3,4,5\n6\n", "1,2\n3,true\n", "1,2\n[3],4\n", "1,2\n3,4 5\n"]
)
def test_a_line_that_is_no_row_of_numbers_is_named(body):
    with pytest.raises(ecgfw.ReadError, match="line 2"):
        text.Rows(text.in_memory(f"{body}7,8\n"), Dialect(","), skip=0, width=2)


@pytest.mark.parametrize(
    ("content", "row", "cells"),
    [
        ("id,qt\n1,400\n", 2, ["1", "400"]),
        ("sep=;\r\nid;qt\r\n1;400,5\r\n", 2, ["1", "400,5"]),
        ("Study 7; draft\n\nid,qt,rr\n1,400,900\n", 4, ["1", "400", "900"]),
        ("id,qt,flags\n1,400,noise;paced\n", 2, ["1", "400", "noise;paced"]),
        ('id\tname\n1\t"a,b;c"\n', 2, ["1", "a,b;c"]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_tables_with_a_header(tmp_path, content, row, cells, encoding):
    found = read_cells(saved(tmp_path / "a.csv", content.encode(encoding)))
    assert (found.header[0], found.rows) == ("id", {row: cells})


@pytest.mark.parametrize(("unit", "years"), [("MONTHS", 2.5), ("mo", 2.5), ("M", 2.5), ("min", 0)])
def test_an_age_in_minutes_is_not_one_in_months(unit, years):
    assert fields.years("30", unit) == years


def test_the_clock_moves_past_calibration_pulses_that_are_cut_off():
    pulses = np.tile(np.repeat([0.5, 1.5, 0.5], [100, 50, 350]), (1, 40))
    mv = np.hstack([pulses, synthetic_ecg().recording.take(["II"])])

    class Holter(StreamReader):
        def stream(self, path):
            return held(["II"], mv, 500, ecgfw.Metadata(acquired=datetime(2024, 3, 27, 8)))

    moved = Holter().read(None).metadata.acquired - datetime(2024, 3, 27, 8)
    assert 39 <= moved.total_seconds() <= 40
