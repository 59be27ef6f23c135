"""The analyses of ICH E14, on tables whose answers are known by construction."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ecgfw

KEYS = {"subject": "id", "treatment": "drug", "time": "TPT", "placebo": "Placebo"}


def trial(slope=0.01, noise_ms=1.0, period_ms=0.0, subjects=9):
    """A crossover in which two thirds get the drug first; QTc rises in the second period."""
    rng, rows = np.random.default_rng(2), []
    for subject in range(subjects):
        own_slope, peak = slope * rng.normal(1, 0.05 * noise_ms), 1000 + 100 * subject
        order = ("Drug", "Placebo") if subject % 3 else ("Placebo", "Drug")
        for period, drug in enumerate(order, start=1):
            for time, share in {-0.5: 0, 1: 0.5, 2: 1, 4: 0.7, 8: 0.2}.items():
                level = peak * share * (drug == "Drug")
                qtc = 400 + 5 * subject + time + own_slope * level + rng.normal(0, noise_ms)
                qtc += period_ms * (period == 2 and time > 0)
                rows.append([f"S{subject}", drug, time, period, order[0], level or None, qtc])
    columns = ["id", "drug", "TPT", "period", "sequence", "conc_ng_ml", "qtc_ms"]
    return pd.DataFrame(rows, columns=columns)


def study(table, **options):
    return ecgfw.study(table, **{**KEYS, "baseline": -0.5, "values": ["qtc_ms"], **options})


def model(table, **options):
    return study(table, concentration="conc_ng_ml", **options).exposure.iloc[0]


@pytest.mark.parametrize(("slope", "below"), [(0.02, False), (0.002, True)])
def test_the_model_recovers_the_slope_and_judges_the_bound(slope, below):
    row = model(trial(slope))
    assert row.cmax == pytest.approx(stats.gmean(1000 + 100 * np.arange(9)))
    assert row.slope == pytest.approx(slope, abs=0.001)
    assert row.effect == pytest.approx(slope * row.cmax, abs=1.2)
    assert (row.ci_high - row.effect, row.t_high - row.effect) == pytest.approx(
        (stats.norm.ppf(0.95) * row.se, stats.t.ppf(0.95, 8) * row.se)
    )
    assert row.below_10_ms is below


def test_the_unit_of_concentration_and_levels_under_placebo_change_nothing():
    table = trial()
    other = table.assign(conc_ng_ml=(table.conc_ng_ml * 1e-6).fillna(5))
    assert model(other).ci_high == pytest.approx(model(table).ci_high, abs=1e-3)


def test_a_fit_that_fails_says_so_and_gives_no_number(monkeypatch):
    from statsmodels.regression.mixed_linear_model import MixedLM

    assert "3 subjects" in model(trial(subjects=2)).message
    fit = MixedLM.fit
    monkeypatch.setattr(MixedLM, "fit", lambda self, **how: fit(self, **{**how, "maxiter": 1}))
    result = study(trial(), concentration="conc_ng_ml")
    row = result.exposure.iloc[0]
    assert (row.converged, row.below_10_ms) == (False, None)
    assert row[["slope", "effect", "ci_high"]].isna().all()
    assert "did not converge" in result.notes[-1]


def test_concentrations_below_the_limit_are_zero_and_negative_ones_refused():
    table = trial().astype({"conc_ng_ml": object})
    last = table.eval("drug == 'Drug' and TPT == 8")
    found = [
        model(table.assign(conc_ng_ml=table.conc_ng_ml.mask(last, cell))).slope
        for cell in ("BLQ", 0)
    ]
    assert found[0] == found[1]
    with pytest.raises(ecgfw.ReadError, match="negative"):
        model(table.assign(conc_ng_ml=table.conc_ng_ml.mask(last, -99)))


def test_period_terms_take_out_a_period_effect_as_least_squares_does():
    from statsmodels.formula.api import ols

    table = trial(period_ms=12)
    plain, adjusted = (study(table, **o).effects.iloc[1] for o in ({}, {"period": "period"}))
    assert (plain["mean"], adjusted["mean"]) == pytest.approx((14 - 4, 14), abs=1)
    wide = table.pivot(index=["id", "drug", "period"], columns="TPT", values="qtc_ms")
    changes = (wide[2] - wide[-0.5]).rename("change").reset_index()
    fit = ols("change ~ C(id) + C(period) + C(drug, Treatment('Placebo'))", changes).fit()
    assert (adjusted.ci_low, adjusted.ci_high) == pytest.approx(tuple(fit.conf_int(0.1).iloc[-1]))
    row = model(table, period="period", sequence="sequence")
    assert row.effect == pytest.approx(0.01 * row.cmax, abs=1)


def test_one_order_for_all_leaves_the_effect_empty():
    table = trial().query("sequence == 'Drug'")
    result = study(table, period="period", concentration="conc_ng_ml")
    assert result.effects["mean"].isna().all()
    assert "cannot be told" in result.exposure.message[0]


@pytest.mark.parametrize("label", [None, ""])
def test_a_baseline_day_takes_out_each_subjects_own_daily_rhythm(label):
    dosed = trial(noise_ms=0).assign(day=1)
    dosed["qtc_ms"] += dosed.TPT * dosed.id.str[1:].astype(int)
    before = dosed.assign(day=-1, qtc_ms=dosed.qtc_ms - 0.01 * dosed.conc_ng_ml.fillna(0))
    before = before if label is None else before.query("period == 1").assign(drug=label)
    later = dosed.assign(day=5, qtc_ms=dosed.qtc_ms + 40 * (dosed.drug == "Drug"))
    options = {"baseline": (), "day": "day", "baseline_day": -1}
    result = study(pd.concat([before, dosed]), **options)
    assert list(result.effects["mean"]) == pytest.approx([0, 7, 14, 9.8, 2.8])
    assert list(result.outliers.query("limit == 'up 30'").subjects) == [0, 0]
    result = study(pd.concat([before, dosed, later]), **options)
    means = result.effects.set_index("time")["mean"]
    assert (means["Day 1, 2"], means["Day 5, 2"]) == pytest.approx((14, 54))
    assert list(result.outliers.query("limit == 'up 30'").subjects) == [9, 0]


def test_outliers_count_subjects_after_dosing_by_the_mean_of_replicates():
    table = trial(noise_ms=0).assign(qtc_ms=400.0, pr_ms=160)
    for which, qtc_ms in {
        "'S0' and TPT > 0": 481,
        "'S1' and TPT < 0": 510,
        "'S2' and TPT == 2": 450,
    }.items():
        table.loc[table.eval(f"drug == 'Drug' and id == {which}"), "qtc_ms"] = qtc_ms
    stray = table.query("drug == 'Drug' and id == 'S3' and TPT == 1").assign(qtc_ms=455.0)
    found = study(pd.concat([table, stray]), values=["qtc_ms", "pr_ms"]).outliers
    assert list(found.subjects) == [1, 1, 0, 2, 1, *[0] * 5]
    assert set(found.n) == {9}


def test_fitted_corrections_find_the_powers_in_drug_free_ecgs():
    table = pd.concat([trial(noise_ms=0)] * 2, ignore_index=True)
    powers = 0.2 + 0.03 * table.id.str[1:].astype(int)
    table["RR"] = np.random.default_rng(0).uniform(0.7, 1.2, len(table))
    table["QT"] = (400 + 0.01 * table.conc_ng_ml.fillna(0)) * table.RR**powers
    table.loc[table.id == "S8", "RR"] = 1.0
    methods = [f"QT={m}" for m in ("individual", "population", "framingham", "bazett")]
    result = study(table, values=[], correct=methods)
    slopes = result.corrections.query("ecgs == 'drug-free'").set_index(["value", "subject"])
    assert list(slopes.power["QT_individual"][1:9]) == pytest.approx(0.2 + 0.03 * np.arange(8))
    assert slopes.power["QT_population", ""] == pytest.approx(0.305, abs=0.02)
    assert slopes.slope["QT_individual", ""] == pytest.approx(0, abs=1e-6)
    assert slopes.slope["QT_bazett", ""] < -50  # Bazett's formula overcorrects.
    own = table.query("id == 'S0' and (drug == 'Placebo' or TPT < 0)")
    assert slopes.slope["QT_framingham", "S0"] == pytest.approx(
        np.polyfit(own.RR, own.QT, 1)[0] - 154
    )
    assert result.effects.query("value == 'QT_individual'")["mean"][1] == pytest.approx(13.5)
    assert any("without QT_individual: 1, such as S8" in note for note in result.notes)


def test_arms_that_both_number_their_subjects_from_1_share_no_fitted_correction():
    table = pd.concat([trial(noise_ms=0)] * 12, ignore_index=True)
    table["RR"] = np.random.default_rng(0).uniform(0.7, 1.2, len(table))
    table["QT"] = 400 * table.RR ** np.where(table.drug == "Drug", 0.25, 0.45)
    result = study(table, values=[], correct=["QT=individual"], layout="parallel")
    assert list(result.effects["mean"]) == pytest.approx([0] * 4, abs=1e-6)


def test_a_column_named_corrected_is_a_qt_and_one_named_rr_is_not():
    table = trial().assign(qt_corrected=lambda t: t.qtc_ms, meanRR=lambda t: t.qtc_ms)
    found = study(table, values=["qt_corrected", "meanRR"]).outliers
    assert set(found.value) == {"qt_corrected"}


@pytest.mark.parametrize("before", ["-{:g} h", "{:g} h pre-dose"])
def test_a_label_may_be_before_the_dose_as_a_number_may(before):
    table = trial()
    table = pd.concat([table, table.query("TPT < 0").assign(TPT=-1, qtc_ms=520.0)])
    labelled = table.assign(TPT=[(before if t < 0 else "{:g} h").format(abs(t)) for t in table.TPT])
    found = study(labelled, baseline=before.format(0.5)).outliers
    assert list(found.subjects) == list(study(table).outliers.subjects)
    assert not found.query("limit == 'above 500'").subjects.any()


def test_assay_sensitivity_divides_its_level_among_the_times():
    options = {"positive_control": "Drug", "concentration": "conc_ng_ml"}
    result = study(trial(), control_times=[2, 8], **options)
    peak = result.effects.iloc[1]
    assert result.sensitivity.lower_bound[0] == pytest.approx(
        peak["mean"] - stats.t.ppf(1 - 0.05 / 2, 8) * peak.se
    )
    assert list(result.sensitivity.above_5_ms) == [True, False, True]
    assert not study(trial(slope=0.002), **options).sensitivity.above_5_ms.any()


def test_annotators_stand_side_by_side_in_a_report_with_words_on_its_axes(tmp_path):
    table = pd.concat([trial(0.004).assign(annotator="<a>"), trial(0.012).assign(annotator="b")])
    (tmp_path / "report.html").write_text("of a run")
    result = study(table, concentration="conc_ng_ml", out=tmp_path)
    at_cmax = result.annotators.query("analysis == 'at Cmax'")
    assert list(at_cmax.effect) == pytest.approx([5.5, 16.5], abs=1)
    assert list(at_cmax.below_10_ms) == [True, False]
    assert "disagree" in result.notes[-1]
    page = (tmp_path / "study-report.html").read_text("utf-8")
    for words in ("Time after dose (h)", "Concentration (ng/mL)", "ΔΔ QTc (ms)", "&lt;a&gt;"):
        assert words in page
    assert "TPT" not in page
    assert "<a>" not in page
    assert (tmp_path / "report.html").read_text() == "of a run"

    study(trial(), out=tmp_path)  # Its tables must not lie among those of the first analysis.
    files = json.loads((tmp_path / "study.json").read_bytes())["files"]
    assert {path.name for path in tmp_path.glob("*.csv")} < set(files)


@pytest.mark.parametrize(
    "window",
    [
        lambda s: {"window_start_s": s},
        lambda s: {"at": [f"0:{int(t) // 60:02}:{int(t) % 60:02}" for t in s + 4]},
        lambda s: {"start_s": s, "end_s": s + 10},
    ],
)
def test_a_design_joins_on_windows(window):
    table = trial().assign(file=lambda t: t.id + t.drug + ".edf")
    start_s = 10.0 * table.groupby("file").cumcount()
    measured = table[["file", "qtc_ms"]].assign(
        window_start_s=start_s + 0.002, window_end_s=start_s + 10.002
    )
    design = table.drop(columns="qtc_ms")
    found = model(measured, design=design.assign(**window(start_s))[::-1])
    assert found.effect == pytest.approx(model(table).effect)
    with pytest.raises(ecgfw.ReadError, match="add a column window_start_s"):
        study(measured, design=design)


def test_skip_flagged_keeps_the_usable_rows():
    table = trial(noise_ms=0).assign(usable=True)
    table.loc[2, ["qtc_ms", "usable"]] = 900, False
    assert list(study(table, skip_flagged=True).effects.n) == [9, 8, 9, 9]
