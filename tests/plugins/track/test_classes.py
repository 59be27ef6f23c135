"""Beat classes, episodes, P marks, ST level, clock time and the report."""

import re
from datetime import datetime

import numpy as np
import pytest
import wfdb
from lxml import html
from scipy.cluster.hierarchy import fcluster, linkage

import ecgfw
from ecgfw_track import _families, _models, analyze
from tests.plugins.track import constructed
from tests.plugins.track.test_command import invoke, table

VENTRICULAR, ATRIAL = [10, 25, 26, 40, 41, 42, 43], [55, 70, 71, 72]
START = datetime(2024, 2, 29, 23, 59, 30)


def indices(tracked, kind):
    return [i for i, own in enumerate(tracked.kinds) if own == kind]


@pytest.fixture(scope="module")
def eventful():
    rr_ms = np.full(110, 800.0)
    rr_ms[VENTRICULAR + ATRIAL], rr_ms[[11, 27, 44, 56, 73]], rr_ms[90] = 560, 1040, 2600
    times_ms = rr_ms.cumsum()
    recording = constructed.recording(times_ms, ventricular=VENTRICULAR)
    recording = recording.replace(metadata=ecgfw.Metadata(acquired=START))
    return times_ms, recording, analyze(recording, set={"track.window_s": 33.0})


@pytest.mark.parametrize("leads", [None, ("II",), ("V1", "V5")])
def test_beats_get_their_classes_and_families_in_any_leads(eventful, leads):
    tracked = analyze(eventful[1], set={"usable-leads.leads": leads})
    assert (indices(tracked, "V"), indices(tracked, "S")) == (VENTRICULAR, ATRIAL)
    assert len(indices(tracked, "N")) == tracked.beats.used.sum() == 99
    assert [(f.number, f.kinds) for f in tracked.families()] == [
        (1, {"N": 99}), (2, {"V": 7}), (3, {"S": 4}),
    ]  # fmt: skip


@pytest.mark.parametrize("least", [-1, 0.3, 0.85, 1.1])
def test_shapes_are_clustered_as_by_scipy_s_average_linkage(least):
    shapes = np.random.default_rng(0).normal(size=(60, 4))
    ours = _families.clustered(np.corrcoef(shapes), least)
    theirs = fcluster(linkage(shapes, "average", "correlation"), 1 - least, "distance")
    assert sorted(ours) == sorted(np.flatnonzero(theirs == i).tolist() for i in set(theirs))


def test_couplets_runs_and_pauses_are_counted_once(eventful):
    times_ms, _, tracked = eventful
    wanted = {
        "beats_v": 7, "v_pct": 700 / 110, "v_couplets": 1, "v_runs": 1, "v_longest_run_beats": 4,
        "beats_s": 4, "s_couplets": 0, "s_runs": 1, "pauses": 1, "af_pct": 0, "mean_nn_ms": 800,
    }  # fmt: skip
    assert {name: tracked.summary[name] for name in wanted} == pytest.approx(wanted, abs=0.1)
    assert [row["v_runs"] for row in tracked.windows()] == [1, 0, 0]  # It crosses an edge.
    episodes = tracked.series_tables["episodes"]
    assert episodes["kind"].tolist() == [
        "ventricular-couplet", "ventricular-run", "supraventricular-run", "pause",
    ]  # fmt: skip
    assert episodes["start_ms"] == pytest.approx(times_ms[[25, 40, 70, 89]], abs=3)
    assert episodes["duration_s"] == pytest.approx([0.56, 1.68, 1.12, 2.6], abs=0.01)


def test_a_person_s_classes_reach_the_counts_and_the_statistics(eventful):
    times_ms, _, tracked = eventful
    kinds = (("N", times_ms[VENTRICULAR + ATRIAL].tolist()), ("F", times_ms[VENTRICULAR].tolist()))
    revised = tracked.revised(ecgfw.Edits(kinds=kinds))
    assert (indices(revised, "F"), indices(revised, "S")) == (VENTRICULAR, [])
    assert np.flatnonzero(~revised.beats.used).tolist() == VENTRICULAR
    assert (revised.summary["v_runs"], revised.summary["edited"]) == (0, True)
    assert revised.summary["sdnn_ms"] > 40 > 3 > tracked.summary["sdnn_ms"]


def test_fibrillation_is_an_episode_and_stays_out_of_hrv():
    times_ms, recording = constructed.fibrillating()
    tracked = analyze(recording)
    summary, episodes = tracked.summary, tracked.series_tables["episodes"]
    start_ms, end_ms = times_ms[[59, 179]]
    assert episodes["kind"].tolist() == ["af"]
    assert [*episodes["start_ms"], *episodes["end_ms"]] == pytest.approx(
        [start_ms, end_ms], abs=4e3
    )
    assert summary["af_pct"] == pytest.approx(100 * (end_ms - start_ms) / np.ptp(times_ms), abs=3)
    assert summary["hrv_time_s"] == pytest.approx(90, abs=6)
    assert summary["sdnn_ms"] < 25
    assert summary["beats_s"] <= 2
    assert np.isnan(tracked.table["pr_ms"][65:175]).all()
    recut = analyze(recording, set={"track.chunk_s": 23})
    assert (recut.kinds, recut.summary) == (tracked.kinds, pytest.approx(summary, abs=1e-3))


@pytest.mark.parametrize("origin", ["ventricular", "atrial"])
def test_frequent_ectopy_is_no_fibrillation(origin):
    random = np.random.default_rng(1)
    early = np.cumsum(random.integers(2, 5, 40))
    times_ms = constructed.regular(early[-1] + 3, 850.0)
    times_ms[early] -= random.uniform(180, 320, len(early))
    recording = constructed.recording(
        times_ms, ventricular=early if origin == "ventricular" else ()
    )
    tracked = analyze(recording)
    assert tracked.summary["af_pct"] == 0
    assert indices(tracked, "V" if origin == "ventricular" else "S") == early.tolist()


def test_conducted_beats_are_not_ventricular_whatever_the_model_says(monkeypatch):
    always_v = {"inputs": ["early"], "layers": [[[[0.0] * 5], [1.0, 0.0, 9.0, 0.0, 0.0]]]}
    models = {**_models.shipped(), "classes": always_v}
    monkeypatch.setattr(_models, "shipped", lambda: models)
    times_ms, ecg = constructed.with_ectopy(60, [10, 30, 50])
    every_fifth = (ecg.time_ms - times_ms[3] + 50) % 3750 < 450  # From after P to the end of T.
    tracked = analyze(ecg.replace(samples=np.where(every_fifth, ecg.samples[::-1], ecg.samples)))
    assert not tracked.beats.used[3::5].any()
    assert indices(tracked, "V") == [10, 30, 50]


def test_pr_and_the_st_level_are_each_beat_s_own():
    times_ms = constructed.regular(80, 900)
    ecg, longer_ms = constructed.recording(times_ms), 12.0 * (np.arange(80) % 4)
    samples = ecg.samples.copy()
    for i, (at_ms, steps) in enumerate(zip(times_ms, (longer_ms / 4).astype(int), strict=True)):
        before = slice(ecg.index(at_ms - 340), ecg.index(at_ms - 56))
        samples[:, before] = np.roll(samples[:, before], -steps, axis=1) * (i != 33)
        if at_ms > 30_000:
            samples[1] -= 0.2 * np.interp(ecg.time_ms - at_ms, [30, 70, 160, 260], [0, 1, 1, 0])
    tracked = analyze(ecg.replace(samples=samples))
    error_ms = tracked.table["pr_ms"] - longer_ms
    assert np.flatnonzero(np.isnan(error_ms)).tolist() == [33]
    assert np.nanstd(error_ms) < 2
    assert np.nanmean(error_ms) == pytest.approx(ecgfw.analyze(ecg).values["pr_ms"], abs=15)
    trend = tracked.series_tables["st-trend"]
    changes = [np.diff(trend[f"{lead}_st_mv"])[0] for lead in ("i", "ii", "iii", "avl", "v2")]
    assert changes == pytest.approx([0, -0.2, -0.2, 0.1, 0], abs=0.015)


def test_hysteresis_finds_the_slope_of_a_qt_that_lags():
    rr_ms = np.repeat([1000.0, 650.0] * 3, [40, 60] * 3)
    past_ms = [1000.0]
    for each in rr_ms:
        past_ms.append(each + (past_ms[-1] - each) * np.exp(-3 * each / 40_000))
    qt_ms = 2 * np.round(90 + 0.1 * np.array(past_ms[1:]))
    tracked = analyze(constructed.recording(rr_ms.cumsum(), qt_ms=qt_ms))
    lagging = tracked.revised(ecgfw.Edits(settings={"track": {"qt_hysteresis_s": 40}}))
    assert tracked.summary["qt_rr_slope"] < 0.15
    assert lagging.summary["qt_rr_slope"] == pytest.approx(0.2, abs=0.02)


def test_an_implausible_qt_is_never_ok():
    summary = analyze(constructed.recording(constructed.regular(20, 1500), qt_ms=300)).summary
    assert (summary["status"], summary["flags"]) == ("flagged", "implausible-qt")


def test_the_report_needs_no_other_file_and_keeps_text_as_text(eventful):
    text = eventful[2].report("<script>alert(1)</script>")
    page = html.fromstring(text)
    assert page.findtext(".//h1") == "<script>alert(1)</script>"
    assert not page.xpath("//script | //link | //@src | //@href")
    assert not re.search(r"\bnan\b", text)
    captions = " ".join(each.text_content() for each in page.iter("figcaption"))
    for words in (
        "Heart rate",
        "ST level",
        "Poincaré",
        "QT against",
        "Family 3",
        "Fastest",
        "Slowest",
    ):
        assert words in captions
    assert "Ventricular run: 1.7 s, 4 beats" in captions
    hours = [[cell.text for cell in row[:2]] for row in page.find(".//table")[1:]]
    assert hours == [["23:59:30", "37"], ["00:00:00", "73"]]


@pytest.mark.parametrize("dated", [True, False])
def test_annotations_replace_detection_and_every_table_has_the_clock(eventful, tmp_path, dated):
    times_ms, recording, _ = eventful
    when = {"base_time": START.time(), "base_date": START.date() if dated else None}
    wfdb.wrsamp(
        "day", 250, ["mV"], ["II"], recording.take(["II"]).T, fmt=["16"], write_dir=tmp_path, **when
    )
    samples, symbols = (times_ms[:60] // 4 + [0, 1] * 30).astype(int), ["N"] * 59 + ["V"]
    wfdb.wrann("day", "atr", samples, symbols, write_dir=tmp_path)
    arguments = "track", tmp_path / "day.hea", "--out", tmp_path / "out", "--no-figure", "--resume"
    assert invoke(*arguments, "--beats", "atr").exit_code == 0
    beats = table(tmp_path / "out" / "day.beats.tsv")
    assert [(float(b["time_ms"]), b["kind"]) for b in beats] == list(
        zip(4 * samples, symbols, strict=True)
    )
    assert float(beats[5]["qt_ms"]) == pytest.approx(340, abs=20)
    assert beats[59]["clock_time"] == "2024-03-01T" * dated + "00:00:17.044"
    for path in (tmp_path / "out").glob("*.?sv"):
        assert all(re.search(r"(23:59|00:0\d):\d\d", row["clock_time"]) for row in table(path))
    assert (tmp_path / "out" / "day.report.html").exists()

    wfdb.wrann("day", "atr", samples[:9], symbols[:9], write_dir=tmp_path)
    assert "9 beats" in invoke(*arguments, "--beats", "atr").stderr
