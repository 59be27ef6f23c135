"""Prints the tables of docs/beats.md: pacing, detection and labels."""

from collections import Counter

import ecgfw
from tests.benchmarks._common import print_table, reference_folder
from tests.reference import beat_scores as scores
from training.sources import reference_table

PIPELINE = ecgfw.Pipeline()
PRESET = ecgfw.Pipeline(ecgfw.Settings.load(preset="braveheart"))
RECORDS = scores.TUNING_RECORDS + scores.OTHER_RECORDS
SNR_DB = 12
LABELS = ("dominant", "non_dominant", "outlier", "incomplete")


def one_lead(strips, lead):
    for strip in strips:
        recording = strip.recording.replace(samples=strip.recording.take([lead]), leads=(lead,))
        yield strip._replace(recording=recording)


def annotated_sets(reference):
    ludb = list(scores.ludb_strips(reference))
    yield "`ludb`", ludb
    yield "`ludb`, lead I alone", list(one_lead(ludb, "I"))
    for records in (scores.TUNING_RECORDS, scores.OTHER_RECORDS):
        yield f"`mitdb` {', '.join(records)}", list(scores.mitdb_strips(reference, records))
    some = list(scores.mitdb_strips(reference, RECORDS, every=4))
    for name, noise in (("electrode motion", "em"), ("muscle noise", "ma")):
        yield f"`mitdb` with {name}", list(scores.with_noise(reference, some, noise, SNR_DB))


def print_scores(reference):
    found, labelled = [], []
    for name, strips in annotated_sets(reference):
        ours, papers = (scores.tally(strips, pipeline) for pipeline in (PIPELINE, PRESET))
        cells = ("{:.2%} / {:.2%}".format(*scores.detection(c)) for c in (ours, papers))
        found.append((name, ours["annotated"], *cells))
        if count := ours["ventricular", True] + ours["ventricular", False]:
            strict = scores.f1(ours, wrong=("normal", "no beat", "other"))
            cells = (f"{value:.3f}" for value in (scores.f1(ours), strict, scores.f1(papers)))
            labelled.append((name, count, *cells))
    print_table(("Data", "Beats", "Default", "`--preset braveheart`"), found)
    print_table(
        ("Data", "Ventricular beats", "F1", "Strict F1", "F1, `--preset braveheart`"), labelled
    )


def print_labels(reference):
    rows = []
    for name in ("ludb", "ptbxl", "chapman", "cinc2011"):
        counts, headers = Counter(), sorted((reference / "data" / name).glob("*.hea"))
        for header in headers:
            try:
                labels = scores.beats_of(PIPELINE, ecgfw.read(header)).labels
            except ecgfw.Unmeasurable:
                labels = ()
            counts.update(labels or ["none"])
        empty = counts.pop("none", 0)
        shares = (f"{counts[label] / counts.total():.1%}" for label in LABELS)
        rows.append((f"`{name}`", len(headers), empty, *shares))
    print_table(("Data", "ECGs", "Without beats", *(f"`{label}`" for label in LABELS)), rows)


def print_pacing(reference):
    rows = []
    for name, file, column in (
        ("ludb", "reference.csv", "paced"),
        ("ptbxl", "labels.csv", "pacemaker"),
    ):
        folder, seen = reference / "data" / name, {True: [], False: []}
        for record, row in reference_table(folder / file).items():
            cleaned = PIPELINE.clean(ecgfw.read(folder / f"{record}.hea"))
            seen[row[column] not in ("", "0")].append(bool(cleaned.spikes_ms))
        rows.append((f"`{name}`", *(f"{sum(each)} of {len(each)}" for each in seen.values())))
    print_table(("Data", "Paced ECGs with spikes found", "Other ECGs with spikes found"), rows)


def main():
    reference = reference_folder()
    for show in (print_pacing, print_scores, print_labels):
        show(reference)


if __name__ == "__main__":
    main()
