"""What someone who knows pandas, wfdb, MNE or scikit-learn will try."""

from types import SimpleNamespace

import matplotlib
import numpy as np
import pandas as pd
import pytest
import wfdb
from matplotlib import pyplot
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from typer.testing import CliRunner

import ecgfw
import ecgfw_track
from ecgfw.cli import build_app
from ecgfw.testing import synthetic_ecg

matplotlib.use("agg")
RAW = synthetic_ecg(duration_s=6).recording
FRAME = pd.DataFrame(RAW.samples.T, columns=[f"{lead.upper()}" for lead in RAW.leads])


@pytest.fixture(scope="module")
def ecg():
    return ecgfw.analyze(RAW)


def like_mne():
    """A `Raw` as far as its documented interface goes: volts, with an EEG and a bad channel."""
    names = [*RAW.leads, "Fz", "ECG2"]
    data = dict(zip(names, [*RAW.samples / 1000, *np.ones((2, 3000))], strict=True))
    return SimpleNamespace(
        ch_names=names,
        info={"sfreq": 500.0, "bads": ["ECG2"], "chs": [{"unit": 107}] * 14},
        get_channel_types=lambda: ["ecg"] * 12 + ["eeg", "ecg"],
        get_data=lambda picks: np.array([data[name] for name in picks]),
    )


@pytest.mark.parametrize(
    ("given", "keywords"),
    [
        (FRAME, {"fs_hz": 500}),
        (RAW.to_dataframe(), {}),
        (FRAME.assign(time_s=RAW.time_ms / 1000, Resp=7.0), {}),
        (FRAME.set_index(pd.to_timedelta(RAW.time_ms, "ms")) * 1000, {"unit": "µV"}),
        (RAW.samples / 1000, {"fs_hz": 500, "leads": RAW.leads, "unit": "V"}),
        (wfdb.Record(1000 * RAW.samples.T, fs=500, sig_name=[*RAW.leads], units=["uV"] * 12), {}),
        (like_mne(), {}),
    ],
)
def test_other_libraries_ecgs_give_the_same_values(ecg, given, keywords):
    values = ecgfw.analyze(given, **keywords).values
    for name in ("hr_bpm", "qt_ms", "svg_area_mag_mv_ms"):
        assert values[name] == pytest.approx(ecg.values[name], rel=1e-4)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: ecgfw.analyze(RAW.samples, 500), "fs_hz=500"),
        (lambda: ecgfw.analyze(RAW.samples, sampling_rate=500), "called fs_hz"),
        (lambda: ecgfw.analyze(FRAME / 1000, fs_hz=500), "unit='V'"),
        (lambda: ecgfw.analyze(FRAME), "fs_hz="),
        (lambda: ecgfw.analyze(RAW.to_dataframe(), fs_hz=250), "times give 500 Hz"),
        (lambda: ecgfw.analyze(RAW.to_dataframe().drop(100.0)), "not evenly spaced"),
    ],
)
def test_a_slip_gets_advice(call, advice):
    with pytest.raises(ecgfw.EcgfwError, match=advice):
        call()


def test_a_column_of_times_or_row_numbers_is_no_lead():
    frame = pd.DataFrame({"row": range(3000), "t": RAW.time_ms, "signal": RAW.lead("II")})
    assert ecgfw.analyze(frame, fs_hz=500, measures=[]).raw.leads == ("signal",)


def test_results_come_as_frames(ecg):
    assert ecg.to_dataframe().loc[0, "qt_ms"] == ecg.values["qt_ms"]
    by_lead = ecg.to_dataframe(by="lead")
    assert list(by_lead.index[:12]) == list(ecgfw.STANDARD_LEADS)
    assert by_lead.loc["aVL", "r_mv"] == ecg.values["avl_r_mv"]
    assert ecg.beats.to_dataframe()["rr_ms"][1:].tolist() == pytest.approx([1000] * 5, abs=2)
    assert ecg.median.to_dataframe().loc[0.0, "II"] == ecg.median.lead("II")[ecg.median.index(0)]


def test_plots_belong_to_pyplot_or_go_on_the_given_axes(ecg):
    pyplot.close("all")
    for thing in (RAW, ecg.median, ecg):
        figure = thing.plot()
        assert pyplot.gcf() is figure
        pyplot.close(figure)
        assert pyplot.get_fignums() == []
    figure, (left, right) = pyplot.subplots(1, 2)
    assert RAW.plot(left, leads=["II"]) is ecg.plot(ax=right) is figure
    assert np.ptp(left.lines[0].get_ydata()) == pytest.approx(np.ptp(RAW.lead("II")))
    assert any("T offset" in text.get_text() for text in right.texts)
    pyplot.close(figure)


def test_a_tracked_recording_plots_and_gives_its_beats_as_a_frame():
    tracked = ecgfw_track.analyze(RAW)
    assert tracked.to_dataframe()["rr_ms"][1:].tolist() == pytest.approx([1000] * 5, abs=2)
    assert tracked.to_dataframe(by="window")["beats_found"].tolist() == [6]
    assert tracked.plot() is pyplot.gcf()
    figure, axes = pyplot.subplots()
    assert (tracked.plot(axes), axes.get_ylabel()) == (figure, "Heart rate (bpm)")
    pyplot.close("all")


def test_the_transformer_works_in_a_pipeline_under_cross_validation():
    qt_ms = np.linspace(350, 450, 6)
    stack = np.array([synthetic_ecg(duration_s=5, qt_ms=qt).recording.samples for qt in qt_ms])
    settings = ecgfw.Settings.load(measures=["intervals"])
    features = ecgfw.Features(["qt_ms"], settings, fs_hz=500, leads=RAW.leads)
    model = make_pipeline(features, LinearRegression())
    errors_ms = -cross_val_score(model, stack, qt_ms, cv=2, scoring="neg_mean_absolute_error")
    assert errors_ms.max() < 6


def test_the_transformer_names_its_columns_and_keeps_a_failed_ecg_s_row(tmp_path):
    ecgs = pd.Series([RAW, tmp_path / "missing.xml"], index=["a", "b"])
    with pytest.warns(UserWarning, match=r"ECG 1: .*missing\.xml"):
        table = ecgfw.Features().set_output(transform="pandas").fit_transform(ecgs)
    assert table["hr_bpm"].to_dict() == pytest.approx({"a": 60, "b": np.nan}, abs=0.1, nan_ok=True)
    assert "device_qt_ms" not in table


def test_the_transformer_gives_each_ecg_the_values_of_its_own_analysis(monkeypatch):
    monkeypatch.setattr("ecgfw_learn._features._SAMPLES_AT_ONCE", 100_000)
    flat = RAW.replace(samples=RAW.samples * 0)
    long = synthetic_ecg(duration_s=21, fs_hz=250, qt_ms=430).recording
    ecgs = [RAW, flat, long, synthetic_ecg(duration_s=5, qt_ms=360).recording]
    features = ecgfw.Features()
    with pytest.warns(UserWarning, match=r"^1 ECGs have no values \(ECG 1: "):
        table = features.fit_transform(ecgs)
    rows = [{} if each is flat else ecgfw.analyze(each).row() for each in ecgs]
    alone = [[row.get(name) for name in features.columns_] for row in rows]
    np.testing.assert_array_equal(table, np.array(alone, dtype=float))


def test_help_cuts_no_summary_short():
    assert "..." not in CliRunner().invoke(build_app(), ["--help"]).stdout.partition("Commands:")[2]
