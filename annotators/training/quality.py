"""Fits the quality score: `python -m training.quality DATA`, from `annotators/`."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedGroupKFold

import ecgfw
from ecgfw_quality.score import COEFFICIENTS, features, probability
from training import clinical, sources

_FORMAT_VERSION = 1
_FOLDS, _REPEATS = 10, 5
_INVERSE_PENALTY = 0.1
# A degraded copy counts as good if its intervals stay this near those of the original.
_TOLERANCE_MS = {"qrs_ms": 15.0, "qt_ms": 25.0}
_COPY_WEIGHT = 0.3
# Larger values of these speak for an ECG, and of all the others against it.
_GOOD_SIGNS = ("log_qrs_mv", "log_t_mv", "few_leads")
_PIPELINE = ecgfw.Pipeline(clinical.MARKS_ONLY)


@dataclass(frozen=True)
class Row:
    """One ECG's features, or `None` if it failed, and whether it is good."""

    record: str
    graded: bool
    good: bool
    features: dict[str, float | None] | None


def graded_rows(data: Path) -> Iterator[Row]:
    """Yield `cinc2011`, labelled by the challenge's graders."""
    for record, row in sources.reference_table(data / "cinc2011" / "reference.csv").items():
        ecg = clinical.marked(ecgfw.read(data / "cinc2011" / f"{record}.hea"), _PIPELINE)
        yield Row(record, True, row["acceptable"] == "1", features(ecg) if ecg else None)


def degraded_rows(data: Path) -> Iterator[Row]:
    """Yield `ludb` under real noise and in one lead, model-labelled by whether its intervals moved.

    Graders judge the tracing. These rows teach what makes a measurement go wrong.
    """
    rng, noise = np.random.default_rng(0), sources.noise(data)
    for record in sources.reference_table(data / "ludb" / "reference.csv"):
        raw = ecgfw.read(data / "ludb" / f"{record}.hea")
        clean = clinical.marked(raw, _PIPELINE)
        eight = clinical.with_leads(raw, *ecgfw.INDEPENDENT_LEADS)
        one = clinical.with_leads(raw, str(rng.choice(["I", "II"])))
        for copy, largest_mv in ((eight, 0.7), (eight, 0.7), (one, 0.15)):
            ecg = clinical.marked(clinical.with_noise(copy, noise, rng, largest_mv), _PIPELINE)
            if clean and ecg:
                yield Row(f"ludb-{record}", False, _agree(clean, ecg), features(ecg))


def _agree(one: ecgfw.Analysis, other: ecgfw.Analysis) -> bool:
    pairs = np.array([[ecg.values[key] for key in _TOLERANCE_MS] for ecg in (one, other)], float)
    return bool((np.abs(pairs[0] - pairs[1]) <= list(_TOLERANCE_MS.values())).all())


def fit(rows: list[Row]) -> dict[str, Any]:
    """Fit the regression, dropping features until every weight has the sign that it should."""
    table = [row.features for row in rows if row.features]
    good = [row.good for row in rows if row.features]
    weight = [1 if row.graded else _COPY_WEIGHT for row in rows if row.features]
    names = np.array(list(table[0]))
    x = np.array([list(each.values()) for each in table], float)
    typical, scale = np.nanmedian(x, axis=0), np.nanstd(x, axis=0) + 1e-9
    x = np.nan_to_num((x - typical) / scale)
    kept = np.arange(len(names))
    while True:
        model = LogisticRegression(C=_INVERSE_PENALTY).fit(x[:, kept], good, weight)
        right = model.coef_[0] * np.where(np.isin(names[kept], _GOOD_SIGNS), 1, -1)
        if right.min() >= 0:
            break
        kept = np.delete(kept, right.argmin())
    terms = {
        str(names[i]): {"weight": round(w / scale[i], 4), "typical": round(typical[i], 4)}
        for i, w in zip(kept, model.coef_[0], strict=True)
    }
    intercept = round(model.intercept_[0], 4)
    return {"version": _FORMAT_VERSION, "intercept": intercept, "features": terms}


def cross_validated_auc(rows: list[Row]) -> float:
    """Return the mean AUC on the graded rows, each scored unseen; a failed row scores 0."""
    good, graded = np.array([[row.good, row.graded] for row in rows]).T
    aucs = []
    for seed in range(_REPEATS):
        scores = np.zeros(len(rows))
        folds = StratifiedGroupKFold(_FOLDS, shuffle=True, random_state=seed)
        for train, test in folds.split(scores, good, [row.record for row in rows]):
            model = fit([rows[i] for i in train])
            for i in test:
                if known := rows[i].features:
                    scores[i] = probability(model, known)
        aucs.append(roc_auc_score(good[graded], scores[graded]))
    return float(np.mean(aucs))


def main(
    data: Annotated[Path, typer.Argument(help="The folder with cinc2011, ludb and nstdb.")],
    out: Annotated[Path, typer.Option(help="The coefficients to write.")] = COEFFICIENTS,
) -> None:
    """Fit the quality score, print its cross-validated AUC and write its coefficients."""
    rows = [*graded_rows(data), *degraded_rows(data)]
    print(f"AUC on cinc2011, {_FOLDS}-fold cross-validated: {cross_validated_auc(rows):.3f}")
    with ecgfw.atomic_path(out) as temporary:
        temporary.write_text(json.dumps(fit(rows), indent=2) + "\n", "utf-8")


if __name__ == "__main__":
    typer.run(main)
