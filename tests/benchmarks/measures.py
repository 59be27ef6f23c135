"""Prints the figures of docs/measures.md: CPU time, and agreement of the frontal axes."""

import os
import time
import timeit
from pathlib import Path

import numpy as np

import ecgfw
from ecgfw.base import attempt_all
from ecgfw.testing import synthetic_ecg
from tests.reference.frontal_axes import differences_deg

ECGS, ROUNDS = 32, 15


def cpu_ms(measures, ecgs, together=ECGS):
    """Time some measures on groups of so many ECGs: new copies, of which no wave is kept yet."""

    def each():
        for first in range(0, len(ecgs), together):
            group = [ecg.replace(median=ecg.median.replace()) for ecg in ecgs[first:][:together]]
            for measure in measures:
                attempt_all(measure, "measure", group)

    seconds = timeit.repeat(each, timer=time.process_time, number=1, repeat=ROUNDS)
    return 1000 * min(seconds) / len(ecgs)


def main():
    pipeline = ecgfw.Pipeline()
    drawn = (synthetic_ecg(hr_bpm=55 + 2 * i, seed=i).recording for i in range(ECGS))
    ecgs = [*map(pipeline.analyze, drawn)]
    measures = [each for each in pipeline.components() if each.kind == "measure"]
    print(f"{len(measures)} default measures, {len(ecgs[0].values)} values, best of {ROUNDS}:")
    for together in (ECGS, 1):
        print(f"{cpu_ms(measures, ecgs, together):.1f} ms of CPU per ECG in groups of {together}")
    if reference := os.environ.get("ECGFW_REFERENCE"):
        for column, off_deg in differences_deg(Path(reference)).items():
            half, most = np.percentile(np.abs(off_deg), [50, 90])
            print(f"{column}, {len(off_deg)} ECGs: half within {half:.0f}°, 90% within {most:.0f}°")


if __name__ == "__main__":
    main()
