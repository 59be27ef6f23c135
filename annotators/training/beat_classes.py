"""Rebuilds `beat-classes`' models: `python -m training.beat_classes DATA`, from `annotators/`.

It also prints their scores with each patient left out in turn. It takes a few minutes on one core.
"""

import json
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer
import wfdb
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

import ecgfw
from ecgfw_kit.curves import Floats, Mask
from ecgfw_track import _models
from ecgfw_track._listed import KIND_OF_SYMBOL
from ecgfw_track._rhythm import KINDS
from ecgfw_track.beat_classes import BeatClasses, Evidence
from training.clinical import with_leads
from training.sources import reference_table

MATCH_MS = 150.0
AS_RECORDED = "both leads"
_PACED = "102"
_NOISE_SHARE = 0.2
_MOST_OF_A_CLASS = {"N": 500, "S": 200, "V": 300, "F": 300, "Q": 60}
_MEMBERS, _HIDDEN, _PENALTY, _ITERATIONS = 3, 12, 200.0, 80
_CLEANING = ecgfw.Settings.load(
    set={"pipeline.filters": "notch", "pipeline.detector": "spatial-velocity"}
)


class Example(NamedTuple):
    """A recording's detected beats, with what its annotators say of each."""

    record: str
    variant: str
    evidence: Evidence
    kinds: Any
    """Empty for a false detection, and `!` where EC57 does not score: in ventricular flutter."""
    fibrillating: Mask
    missed: Counter[str]


def _evidence(raw: ecgfw.Recording) -> Evidence:
    pipeline, selector = ecgfw.Pipeline(_CLEANING), BeatClasses()
    recording = pipeline.clean(raw)
    beats = pipeline.detect(recording)
    columns = {"rr_ms": np.diff(beats.time_ms, prepend=np.nan)}
    series = ecgfw.Series(beats=beats, columns=columns, gathered=selector.gather(recording, beats))
    found = selector.evidence(series, (0, raw.duration_ms))
    return found._replace(series=found.series.replace(gathered={"paced": series.gathered["paced"]}))


def truth(header: Path, time_ms: Floats) -> tuple[Any, Mask, Counter[str]]:
    """Match detections one to one with a record's annotations, as the last fields of `Example`."""
    notes = wfdb.rdann(str(header.with_suffix("")), "atr")
    at_ms, symbols = notes.sample * 1000 / notes.fs, np.array(notes.symbol)
    rhythms = np.array([each.startswith("(AF") for each in notes.aux_note])[symbols == "+"]
    fibrillating = rhythms[np.maximum(at_ms[symbols == "+"].searchsorted(time_ms) - 1, 0)]
    kinds, missed = np.full(len(time_ms), ""), Counter[str]()
    kinds[at_ms[np.isin(symbols, ["[", "]"])].searchsorted(time_ms) % 2 == 1] = "!"
    nearest = ((time_ms[1:] + time_ms[:-1]) / 2).searchsorted(at_ms)
    for beat, at, symbol in zip(nearest, at_ms, symbols, strict=True):
        if kind := KIND_OF_SYMBOL.get(symbol):
            if abs(time_ms[beat] - at) <= MATCH_MS and kinds[beat] in ("", "!"):
                kinds[beat] = kind
            else:
                missed[kind] += 1
    return kinds, fibrillating, missed


def holter_examples(data: Path) -> Iterator[Example]:
    """Yield each record of `mitdb` as it is, lead by lead, and with electrode motion added."""
    noise = ecgfw.read(data / "nstdb" / "em.hea").samples
    for number, header in enumerate(sorted((data / "mitdb").glob("*.hea"))):
        if header.stem == _PACED:
            continue
        raw = ecgfw.read(header)
        steps = np.arange(raw.samples.shape[1]) + 20011 * number
        bursts = noise[:, steps % noise.shape[1]] * np.maximum(np.sin(steps / 7000), 0)
        size = np.ptp(np.percentile(raw.samples, (0.5, 99.5), axis=1), axis=0)[:, None]
        variants = {
            AS_RECORDED: raw,
            "first lead": with_leads(raw, raw.leads[0]),
            "second lead": with_leads(raw, raw.leads[1]),
            "with noise": raw.replace(samples=raw.samples + _NOISE_SHARE * size * bursts),
        }
        for variant, recording in variants.items():
            found = _evidence(recording)
            yield Example(header.stem, variant, found, *truth(header, found.series.beats.time_ms))


def resting_examples(data: Path) -> Iterator[tuple[dict[str, float], bool]]:
    """Yield the traits of rhythm of each ECG of `rdb_whole` but flutter, and if it fibrillates."""
    lead_sets = (("II",), ("II", "V1"), ("V1", "V5"), ecgfw.INDEPENDENT_LEADS)
    for i, (name, row) in enumerate(reference_table(data / "rdb_whole" / "labels.csv").items()):
        if row["rhythm"] != "AF":
            raw = with_leads(ecgfw.read(data / "rdb_whole" / f"{name}.hea"), *lead_sets[i % 4])
            traits = _evidence(raw).of_rhythm
            yield {k: v[len(v) // 2] for k, v in traits.items()}, row["rhythm"] == "AFIB"


def _layer(weights: Floats, bias: Floats, inputs: Floats | None = None) -> list[Any]:
    """Round a layer for storage. The first takes over the standardising of its `inputs`."""
    if inputs is not None:
        weights = weights / inputs.std(axis=0)[:, None]
        bias = bias - inputs.mean(axis=0) @ weights
    return [weights.round(4).tolist(), bias.round(4).tolist()]


def _standard(inputs: Floats) -> Floats:
    return np.asarray((inputs - inputs.mean(axis=0)) / inputs.std(axis=0))


def fit_classes(examples: Sequence[Example]) -> _models.Model:
    """Fit a few small networks to a limited number of beats of each class and record."""
    random, names, rows, kinds = np.random.default_rng(0), [*examples[0].evidence.of_beats], [], []
    for each in examples:
        table = np.column_stack([each.evidence.of_beats[name] for name in names])
        wanted = np.where(each.kinds == "", "Q", each.kinds)
        # Normal beats that look normal teach little, and are nearly all.
        plain = each.evidence.series.beats.used & (wanted == "N")
        for kind, most in _MOST_OF_A_CLASS.items():
            for pool in (plain, ~plain):
                beats = random.permutation(np.flatnonzero((wanted == kind) & pool))[:most]
                rows.append(table[beats])
                kinds += [KINDS.index(kind)] * len(beats)
    inputs = np.concatenate(rows)
    members = [
        MLPClassifier(
            (_HIDDEN,), solver="lbfgs", alpha=_PENALTY, max_iter=_ITERATIONS, random_state=seed
        ).fit(_standard(inputs).astype(np.float32), kinds)
        for seed in range(_MEMBERS)
    ]
    first = (
        np.hstack([m.coefs_[0] for m in members]),
        np.hstack([m.intercepts_[0] for m in members]),
    )
    last = np.vstack([m.coefs_[1] for m in members]), np.sum([m.intercepts_[1] for m in members], 0)
    layers = [_layer(*first, inputs), _layer(*(part.astype(float) / _MEMBERS for part in last))]
    return {"inputs": names, "layers": layers}


def fit_fibrillation(
    examples: Sequence[Example], resting: Sequence[tuple[dict[str, float], bool]], names: list[str]
) -> _models.Model:
    """Fit a logistic regression to the resting ECGs, and to every 50th beat of the long ones."""
    rows = [np.array([[traits[name] for name in names] for traits, _ in resting])]
    rows += [np.column_stack([e.evidence.of_rhythm[n][::50] for n in names]) for e in examples]
    wanted = np.hstack([[af for _, af in resting], *(e.fibrillating[::50] for e in examples)])
    known = np.isfinite(inputs := np.concatenate(rows)).all(axis=1)
    model = LogisticRegression().fit(_standard(inputs[known]), wanted[known])
    return {"inputs": names, "layers": [_layer(model.coef_.T, model.intercept_, inputs[known])]}


def fit(examples: Sequence[Example], resting: Sequence[Any]) -> dict[str, _models.Model]:
    """Fit all the models."""
    names = [*examples[0].evidence.of_rhythm]
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return {
            "classes": fit_classes(examples),
            "fibrillation": fit_fibrillation(examples, resting, names),
            "fibrillation by intervals": fit_fibrillation(examples, resting, names[:-1]),
        }


def tally(each: Example, models: Mapping[str, _models.Model]) -> tuple[Counter[Any], float]:
    """Count the pairs of annotated and given class, and return the error of `af_pct` too."""
    series = BeatClasses().classed(each.evidence, models)
    given = np.array(KINDS)[np.argmax([series.flags[kind] for kind in KINDS], axis=0)]
    counts = Counter(zip(each.kinds.tolist(), given.tolist(), strict=True))
    counts.update({(kind, ""): count for kind, count in each.missed.items()})
    wrong = 1.0 * series.flags["fibrillation"] - each.fibrillating
    return counts, 100 * float(np.average(wrong, weights=np.nan_to_num(series["rr_ms"])))


def ec57(counts: Counter[Any], kind: str) -> tuple[float, float, float]:
    """Return sensitivity, precision and F1. Calling F or Q beats V, or Q beats S, is no error."""
    excused = ("!", "Q", "F") if kind == "V" else ("!", "Q")
    annotated = sum(n for (true, _), n in counts.items() if true == kind)
    given = sum(n for (true, own), n in counts.items() if own == kind and true not in excused)
    right = counts[kind, kind]
    return right / max(annotated, 1), right / max(given, 1), 2 * right / max(annotated + given, 1)


def train(
    data: Annotated[Path, typer.Argument(help="The folder with mitdb, nstdb and rdb_whole.")],
    out: Annotated[Path, typer.Option(help="The models to write.")] = _models.SHIPPED,
    score: Annotated[bool, typer.Option(help="Also leave each patient out in turn.")] = True,
) -> None:
    """Fit the models, and write them as JSON."""
    examples, resting = list(holter_examples(data)), list(resting_examples(data))
    out.write_text(json.dumps(fit(examples, resting)) + "\n", encoding="utf-8")
    results: dict[str, list[tuple[Counter[Any], float]]] = {}
    for record in dict.fromkeys(each.record for each in examples) if score else ():
        models = fit([each for each in examples if each.record != record], resting)
        for each in (each for each in examples if each.record == record):
            results.setdefault(each.variant, []).append(tally(each, models))
    for variant, found in results.items():
        counts = sum((counts for counts, _ in found), Counter[Any]())
        shares = (f"{kind} {np.round(ec57(counts, kind), 3)}" for kind in "VSF")
        error = np.mean([abs(points) for _, points in found])
        typer.echo(f"{variant}: {', '.join(shares)}; af_pct is off by {error:.1f}")


if __name__ == "__main__":
    typer.run(train)
