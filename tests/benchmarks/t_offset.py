"""Prints the tables of docs/t-offset.md and docs/simulate.md. It takes about two minutes."""

import csv
import tempfile
from pathlib import Path

import numpy as np

from ecgfw_compare import compare
from ecgfw_simulate import _cable, _recordings, simulate
from tests.benchmarks._common import print_table, reference_folder
from tests.plugins.simulate.model import action_potential, beats_of, differences

# Hunt's results for Res1 to Res4, in ms: Table 1, and Table 2 (shifted).
PAPERS_TRUTH = np.array([495, 461, 461, 495])
PAPER = {
    "inverted-template": ([495, 461, 461, 495], [495, 461, 461, 495]),
    "derivative": ([496, 462, 371, 386], [496, 462, 371, 386]),
    "threshold-5": ([445, 404, 353, 345], [420, 376, 342, 334]),
    "threshold-15": ([430, 387, 348, 343], [415, 365, 339, 332]),
    "tangent": ([433, 379, 353, 346], [420, 366, 343, 335]),
    "least-squares": ([435, 382, 355, 347], [422, 368, 344, 334]),
}
# Its abstract: the mean QT with noise where the truth is 461 and 495 ms, and the CV in %.
PAPER_NOISY = {
    "inverted-template": (464, 493, 0.62),
    "derivative": (401.3, 424.9, 1.9),
    "threshold-5": (379.4, 396.9, 0.36),
    "threshold-15": (368.5, 387.2, 0.23),
    "tangent": (358.9, 386.7, 0.93),
    "least-squares": (381.5, 396.8, 0.92),
}
METHODS = [*PAPER, "energy", "baseline"]
ALL = [*METHODS, "heuristic", "neural"]
GROSS_MS = 50


def listed(values):
    return " / ".join(f"{value:+z.0f}" for value in values).replace("-", "−")


def spread(errors):
    return f"{np.nanmean(errors):+z.1f} ± {np.nanstd(errors, ddof=1):.1f}".replace("-", "−")


def compared(folder, annotators, **options):
    return compare(folder, annotators=annotators, reference=folder / "reference.csv", **options)


def model():
    rest, upstroke, peak, apd90 = action_potential()
    print(f"Cell: rest {rest:.2f} mV, {upstroke:.0f} V/s, peak {peak:.0f} mV, APD90 {apd90:.0f} ms")
    fibres = _cable.potentials(_recordings.FIBRES)
    finer = _cable.potentials(_recordings.FIBRES, _cable.STEP_MS / 2)
    qt_ms, share = differences(beats_of(fibres), beats_of(finer))
    print(f"Half the step: the true QT changes by {qt_ms:g} ms, the ST-T by {share:.1%} at most")
    for end_share in (0.02, _cable.PHASE_3_END_SHARE, 0.005):
        beats = list(beats_of(fibres, end_share=end_share).values())[:4]
        print(f"True QT, phase 3 ending at {end_share:.1%}:", *map(_recordings.true_qt_ms, beats))


def without_noise(folder):
    simulate(folder, noise_free=True)
    from_zero = {f"{name}.isoelectric": "zero" for name in ("tangent", "least-squares")}
    result = compared(folder, METHODS, perturb=True, set=from_zero)
    qt, shifted, doubled = (result.values(condition=c) for c in ("original", "shift", "gain"))
    rows = []
    for name in METHODS:
        paper, paper_shifted = np.array(PAPER.get(name, ([], [])))
        rows.append([
            f"`{name}`",
            listed((qt[name] - qt["reference"])[:4]),
            listed(paper - PAPERS_TRUTH) if name in PAPER else "",
            listed((shifted[name] - qt[name])[:4]),
            listed(paper_shifted - paper),
            f"{np.abs(doubled[name] - qt[name]).max():.1f}",
        ])  # fmt: skip
    print_table(["Method", "Error", "Paper", "Change under −0.1 mV", "Paper", "Gain × 2"], rows)


def with_noise(folder):
    simulate(folder)
    qt = compared(folder, ALL).values()
    with (folder / "reference.csv").open(newline="") as stream:
        resultant = np.array([row["resultant"] for row in csv.DictReader(stream)])
    rows = []
    for name in ALL:
        errors, copies = (
            qt[name] - qt["reference"],
            (qt[name][resultant == r] for r in set(resultant)),
        )
        cv = np.mean([100 * np.nanstd(each, ddof=1) / np.nanmean(each) for each in copies])
        *means, paper_cv = PAPER_NOISY.get(name, [""])
        rows.append([
            f"`{name}`",
            np.isfinite(errors).sum(),
            spread(errors),
            f"{np.nanmean(np.abs(errors)):.1f}",
            f"{np.mean(means) - PAPERS_TRUTH.mean():+.1f}".replace("-", "−") if means else "",
            f"{cv:.2f}",
            paper_cv,
        ])  # fmt: skip
    print_table(["Method", "Answers", "Error", "Absolute", "Paper's error", "CV %", "Paper"], rows)


def real_ecgs(data):
    results = [compared(data / "chapman", ALL, perturb=True), compared(data / "ludb", ALL)]
    rows = []
    for name in ALL:
        row = [f"`{name}`"]
        for qt in (result.values() for result in results):
            errors = qt[name] - qt["reference"]
            gross = (np.abs(errors - np.nanmedian(errors)) > GROSS_MS).sum()
            row += [f"{np.isfinite(errors).mean():.1%}", spread(errors), gross]
        if name == "neural":  # It was trained on LUDB, where only cross-validation counts.
            row[-3:] = ["", "[cross-validated](accuracy.md)", ""]
        noisy = results[0].values(condition="noise")[name]
        rows.append([*row, spread(noisy - results[0].values()[name])])
    header = ["Method", "Answers", "Chapman", "Gross", "Answers", "LUDB", "Gross", "Noise"]
    print_table(header, rows)
    p_ms = results[1].values("p_ms")
    print("P duration by `heuristic` on LUDB:", spread(p_ms["heuristic"] - p_ms["reference"]))


def main():
    data = reference_folder() / "data"
    model()
    with tempfile.TemporaryDirectory() as folder:
        without_noise(Path(folder) / "clean")
        with_noise(Path(folder) / "noisy")
    real_ecgs(data)


if __name__ == "__main__":
    main()
