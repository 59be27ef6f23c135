import re

import numpy as np
import pytest

import ecgfw
from ecgfw_kit.readers import text as _rows
from tests.readers import write_text
from tests.readers.samples import ECG, EIGHT, assert_reads, counts, known_ecg, lines, only, saved

SHORT = known_ecg(duration_s=1)
HEADER = ",".join(("time_s", *SHORT.leads)) + "\n"
BODY = lines(write_text.timed_rows(SHORT))
TEXT = HEADER + BODY
UV = counts(SHORT, 1).T
GIVEN = {"set": ["table.fs_hz=500", "table.unit=uV"]}


def header(pattern, time="time"):
    return ",".join([time, *(pattern.format(name) for name in SHORT.leads)]) + "\n"


def quoted(text):
    return re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', text)


SAME_ECG = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "Excel's Unicode text": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "semicolons, decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "spaces, decimal commas": TEXT.replace(",", "  ").replace(".", ","),
    "quoted decimal commas": quoted(TEXT),
    "trailing separators": TEXT.replace("\n", ",\n"),
    "title, blank rows, footer": f"Study 12, visit 3\n\n{HEADER},,,\n{BODY}\nEnd of export\n",
    "commented header": f"# {TEXT}",
    "upper case": TEXT.upper(),
    "reversed columns": lines(line.split(",")[::-1] for line in TEXT.splitlines()),
    "row names, remarks": lines(
        [i or "", line, "ok" if i else "label"] for i, line in enumerate(TEXT.splitlines())
    ),
    "µV in Windows-1252": (
        header("Lead {} [µV]", "t (ms)") + lines(np.c_[SHORT.time_ms, UV])
    ).encode("cp1252"),
    "units row": header("{}") + header("uV", "ms") + lines(np.c_[SHORT.time_ms, UV]),
    "spaced names": header("Lead {} (mV)").replace(",", " ") + BODY.replace(",", " "),
    "unit in the names": header("{}_uv", "time_ms") + lines(np.c_[SHORT.time_ms, UV]),
    "rate and unit in the title": f"Sample rate: 500 Hz\nUnit: µV\n{HEADER[7:]}{lines(UV)}",
    "a unit for the times too": (
        f"Sample rate: 500 Hz\nTime unit: ms\nAmplitude unit: µV\n{HEADER[7:]}{lines(UV)}"
    ),
    "minutes": header("{} [uV]", "time (minutes)") + lines(np.c_[SHORT.time_ms / 60_000, UV]),
    "no header": BODY,
    "volts": header("{}") + lines(np.c_[SHORT.time_ms / 1000, UV / 1e6]),
}


@pytest.mark.parametrize("how", SAME_ECG)
def test_ways_of_saving_one_ecg(how, tmp_path):
    path = saved(tmp_path / "ecg.txt", SAME_ECG[how])
    assert assert_reads(path, SHORT).leads == SHORT.leads
    assert list(ecgfw.find_recordings([tmp_path])) == [path]


def test_leads_as_rows(tmp_path):
    rows = [("time_s", *ECG.leads), *write_text.timed_rows(ECG)]
    assert_reads(saved(tmp_path / "a.csv", lines(zip(*rows, strict=True))), ECG)


def test_a_unit_that_only_the_amplitudes_give_is_noted(tmp_path):
    found = ecgfw.read(saved(tmp_path / "a.csv", header("{}") + BODY))
    assert "only s fits" in found.notes[0]
    assert "only mV fits" in found.notes[1]
    assert "mV was assumed" in ecgfw.read(saved(tmp_path / "b.csv", TEXT)).notes[0]
    assert ecgfw.read(saved(tmp_path / "c.csv", header("{} [mV]", "time_s") + BODY)).notes == ()


def test_eight_bare_columns(tmp_path):
    path = saved(tmp_path / "a.csv", lines(counts(EIGHT).T))
    found = assert_reads(path, EIGHT, set=["table.fs_hz=500", "table.unit=5uV"])
    assert "I, II, V1–V6" in found.notes[0]


@pytest.mark.parametrize(
    "names", ["", lines([range(12)]), lines([[f"V{i + 1}" for i in range(12)]])]
)
@pytest.mark.parametrize(
    "order", [(0, 1, 2, 3, 5, 4, *range(6, 12)), (0, 1, *range(6, 12), 2, 3, 4, 5)]
)
def test_the_limb_leads_tell_the_order_of_twelve_unnamed_columns(order, names, tmp_path):
    assert_reads(saved(tmp_path / "a.csv", names + lines(UV[:, order])), SHORT, **GIVEN)


def test_cabrera_order(tmp_path):
    rows = UV[:, (4, 0, 3, 1, 5, 2, *range(6, 12))] * np.where(np.arange(12) == 2, -1, 1)
    assert_reads(saved(tmp_path / "a.csv", lines(rows)), SHORT, **GIVEN)


def test_leads_can_be_named_by_an_option(tmp_path):
    five = only(SHORT, ["V1", "I", "V5", "II", "V2"])
    path = saved(tmp_path / "a.csv", lines(counts(five, 1).T))
    assert_reads(path, five, set=[*GIVEN["set"], "table.leads=V1,I,V5,II,V2"])


def test_one_column_with_decimal_commas(tmp_path):
    text = "Sample Rate,500 hertz\nLead,Lead I\nUnit,mV\n\n" + lines(
        SHORT.lead("I").round(3)[:, None]
    )
    found = ecgfw.read(saved(tmp_path / "a.csv", text.replace(".", ",")))
    np.testing.assert_allclose(found.lead("I"), SHORT.lead("I"), atol=1e-9)


def without_rows(first, last):
    rows = TEXT.splitlines(keepends=True)
    return "".join(rows[:first] + rows[last:])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (HEADER[7:] + lines(SHORT.samples.T), [], "no time column.*table.fs_hz"),
        (header("{}") + lines(np.c_[np.arange(500), UV]), [], "rises by 1 in no stated unit"),
        (HEADER + lines(np.c_[SHORT.time_ms / 1000, UV]), [], "table.unit"),
        (without_rows(100, 400), [], "jumps too far at sample 100"),
        (lines([range(602)] * 40), [], "limit of 512 columns"),
        (lines([[f"c{i}" for i in range(602)], *[[0.12345] * 602] * 40]), [], "602.* limit.* 512"),
        (f"Unit: 5uV\n{HEADER[7:]}{lines(UV)}", ["table.fs_hz=500"], "table.unit"),
        (f"Unit: uV x 5\n{HEADER[7:]}{lines(UV)}", ["table.fs_hz=500"], "table.unit"),
        (f"Unit: mV/10\n{TEXT}", [], "table.unit"),
        (f"EMG unit: mV\nECG unit: uV\n{HEADER[7:]}{lines(UV)}", ["table.fs_hz=500"], "table.unit"),
        (
            f"Original sample rate: 1 kHz\nSample rate: 500 Hz\n{HEADER[7:]}{lines(UV)}",
            ["table.unit=uV"],
            "several rates.*table.fs_hz",
        ),
        (TEXT + BODY, [], "does not rise at sample 501"),
        (TEXT[:-40], [], "line 501 has .* cells instead of 13"),
        (TEXT.replace("\n0.2,", "\n#VALUE!,"), [], "line 102 holds '#VALUE!'"),
        (re.sub(r"-([\d.]+)", r"(\1)", TEXT), [], "no number"),
        (HEADER, [], "no rows of numbers"),
        (TEXT.replace("V6", "Lead V5"), [], "V5 appears twice"),
        (lines(UV[:, ::-1]), GIVEN["set"], "table.leads"),
        ("II\tV4\n" + "".join(f"{a:,}\t{b:,}\n" for a, b in UV[:, [1, 9]]), [], "thousands"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals_name_the_cause_or_the_option(text, options, cause, tmp_path):
    with pytest.raises(ecgfw.ReadError, match=cause):
        ecgfw.read(saved(tmp_path / "a.csv", text), set=options)


def test_a_stated_option_wins_and_is_noted(tmp_path):
    path = saved(
        tmp_path / "a.csv", "time_s,I [mV],II [mV]\n" + lines(write_text.timed_rows(SHORT)[:, :3])
    )
    found = ecgfw.read(path, set=["table.fs_hz=250", "table.unit=uV", "table.leads=V1,V2"])
    assert (found.fs_hz, found.leads) == (250, ("V1", "V2"))
    np.testing.assert_allclose(found.samples, SHORT.samples[:2] / 1000)
    assert [note.split()[0] for note in found.notes] == ["table.leads", "table.fs_hz", "table.unit"]


def with_gap(ecg, first, last):
    samples = ecg.samples.copy()
    samples[:, first:last] = np.nan
    return ecg.replace(samples=samples)


@pytest.mark.parametrize(
    ("leads", "empty"), [(SHORT.leads, "," * 11), (["II"], '""'), (["II"], "")]
)
def test_empty_rows_are_a_gap_unless_at_the_ends_or_between_all(leads, empty, tmp_path):
    ecg = only(SHORT, leads)
    rows = [",".join(leads), *lines(counts(ecg, 1).T).splitlines()]
    spaced = saved(tmp_path / "a.csv", f"\n{empty}\n".join([*rows, ""]))
    assert assert_reads(spaced, ecg, **GIVEN).notes == ()
    rows[101:131] = [empty] * 30
    path = saved(tmp_path / "b.csv", "\n".join([*rows, empty, empty]))
    assert "lacks 30 samples" in assert_reads(path, with_gap(ecg, 100, 130), **GIVEN).notes[0]


@pytest.mark.parametrize("fs_hz", [360, 500, 512])
@pytest.mark.parametrize(("first", "last"), [(100, 101), (700, 702), (900, 1000)])
def test_a_jump_in_rounded_times_is_a_gap_in_any_block(fs_hz, first, last, tmp_path, monkeypatch):
    monkeypatch.setattr(_rows, "_BLOCK_CHARACTERS", 5000)
    ecg = only(known_ecg(fs_hz), ["II"])
    rows = np.delete(write_text.timed_rows(ecg).round(3), range(first, last), axis=0)
    path = saved(tmp_path / "a.csv", "time_s,II\n" + lines(rows))
    assert_reads(path, with_gap(ecg, first, last))


def test_a_jump_in_a_counter_is_a_gap(tmp_path):
    rows = np.delete(np.c_[np.arange(500), UV], [200, 201], axis=0)
    path = saved(tmp_path / "a.csv", header("{}", "sample") + lines(rows))
    assert_reads(path, with_gap(SHORT, 200, 202), **GIVEN)


@pytest.mark.parametrize("share", [0.02, 0.9])
def test_only_some_rows_have_the_last_cells(share, tmp_path):
    rows = write_text.timed_rows(only(SHORT, ["II"])).tolist()
    has_more = np.random.default_rng(0).random(500) < share
    more = [
        [*row, 67, "err" if i == 99 else 890] if has_more[i] else row for i, row in enumerate(rows)
    ]
    path = saved(tmp_path / "a.csv", "time_s,II,hr,rr\n" + lines(more))
    assert_reads(path, only(SHORT, ["II"]))


@pytest.mark.parametrize("decimals", [1, 3])
def test_positive_numbers_with_decimal_commas_are_one_column(decimals, tmp_path):
    uv = (2000 + UV[:, 1] + np.random.default_rng(0).random(500)).round(decimals)
    body = "".join(f"{value:.{decimals}f}\n" for value in uv).replace(".", ",")
    found = ecgfw.read(saved(tmp_path / "a.csv", "Sample Rate: 500 Hz\nUnit: uV\n\n" + body))
    np.testing.assert_allclose(found.samples, [uv / 1000])
    with pytest.raises(ecgfw.ReadError, match="decimals of the first"):
        ecgfw.read(saved(tmp_path / "b.csv", body.replace(",", ";")), reader="table", **GIVEN)


def test_a_range_in_the_title_is_no_scale(tmp_path):
    text = "Range=\t10.000 V\n" + lines(write_text.timed_rows(only(SHORT, ["II"])), "\t")
    np.testing.assert_allclose(
        ecgfw.read(saved(tmp_path / "a.txt", text)).samples, [SHORT.lead("II")]
    )


def test_rounded_times_give_the_true_rate(tmp_path):
    ecg = only(known_ecg(360), ["II"])
    path = saved(tmp_path / "a.csv", "time,II\n" + lines(write_text.timed_rows(ecg).round(3)))
    assert_reads(path, ecg)


def test_other_channels_are_auxiliary_and_identifiers_are_dropped(tmp_path):
    rows = [(*row, 90 + i % 7, 4711) for i, row in enumerate(write_text.timed_rows(SHORT))]
    path = saved(tmp_path / "a.csv", f"{HEADER[:-1]},ABP [mmHg],patient\n{lines(rows)}")
    found = assert_reads(path, SHORT)
    assert found.auxiliary == found.leads[12:] == ("ABP [mmHg]",)
    assert found.lead("ABP [mmHg]")[0] == 90


def test_empty_cells_are_missing_samples(tmp_path):
    path = saved(tmp_path / "a.csv", re.sub(r"\n0\.2,[^,]*", "\n0.2,", TEXT))
    assert np.argwhere(np.isnan(ecgfw.read(path).samples)).tolist() == [[0, 100]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_long_table_is_read_in_blocks(encoding, tmp_path, monkeypatch):
    monkeypatch.setattr(_rows, "_BLOCK_CHARACTERS", 70_000)
    monkeypatch.setattr(_rows, "_KEPT_BYTES", 1)
    text = write_text.table(tmp_path, ECG).read_text().replace("\n", "\r\n")
    assert len(text) > 70_000
    path = saved(tmp_path / "a.csv", text.encode(encoding))
    assert_reads(path, ECG)
    window = ecgfw.component(ecgfw.Reader, "table").open(path).window(2500, 2900)
    np.testing.assert_allclose(window.samples, ECG.window(2500, 2900).samples, atol=1e-9)


def test_tables_of_labels_and_results_are_skipped(tmp_path):
    random = np.random.default_rng(0).integers(300, 480, (200, 13))
    tables = {
        "labels": "ecg_id,age,qt\n" + lines(random[:, :3]),
        "records": lines(np.arange(200)[:, None]),
        "intervals": lines(random[:, :2]),
        "points": "x,y\n" + lines(random[:, :2]),
        "exported": f"{HEADER[:-1]},VM\n" + BODY.replace("\n", ",1\n"),
        "wide": lines([[f"m{i}" for i in range(700)], *np.resize(random, (3, 700))]),
        "per lead": f"file,{HEADER[7:]}" + lines(random),
    }
    for name, text in tables.items():
        saved(tmp_path / f"{name}.csv", text)
    assert list(ecgfw.find_recordings([tmp_path])) == []


def test_a_workbook_with_two_ecgs_is_refused(tmp_path):
    with pytest.raises(ecgfw.ReadError, match="2 sheets"):
        ecgfw.read(write_text.workbook(tmp_path, SHORT.window(0, 80), sheets=2))
