"""Prints the tables of docs/track-methods.md: `python -m tests.benchmarks.track [PART]...`.

The part `speed` takes a few minutes, and 2.1 GB in the temporary folder. It needs idle cores.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from scipy.signal import resample_poly

import ecgfw
import ecgfw_track
from tests.benchmarks._common import print_table, reference_folder
from tests.plugins.track import constructed
from tests.reference import beat_scores
from tests.reference import track_scores as scores
from tests.reference.exercise import QT_RR_SLOPE, exercise

# `ludb` records in sinus rhythm that come after all those on which the method was developed.
HEARTS = (25, 26, 27, 29, 30, 31)
ALTERNANS_UV = (0, 5, 10, 20, 50, 100)
ECTOPY = 0.01
REPEATS = 3


def mitdb(reference):
    rows = []
    for name, records in (
        ("Tuned on", scores.TUNING_RECORDS),
        ("Held out", scores.HELD_OUT_RECORDS),
    ):
        counts = scores.mitdb_tally(reference, records)
        shares = beat_scores.detection(counts)
        title = f"{name}: {', '.join(records)}"
        rows.append([title, f"{counts['annotated']:,}", *(f"{share:.2%}" for share in shares)])
    print_table(["Records", "Beats", "Sensitivity", "Precision"], rows)


def twadb(reference):
    print(f"Kendall's tau-b on twadb: {scores.twadb_tau(reference):.2f}")


def qt(reference):
    rows = []
    for heart in HEARTS:
        row, within = [], []
        for scale in (1, 3):
            built = exercise(reference, heart, noise_scale=scale, ectopy=ECTOPY, seed=heart)
            tracked = ecgfw_track.analyze(built.recording)
            beats, trend = (
                np.abs(scores.qt_errors_ms(tracked, built, name))
                for name in ("qt_ms", "qt_trend_ms")
            )
            within.append(f"{np.mean(beats <= 10):.1%} ({np.mean(trend <= 10):.1%})")
            row = row or [
                f"{heart}{', flagged' * bool(tracked.summary['flags'])}",
                f"{np.nanmedian(tracked.table['t_apex_mv']):.2f}",
                f"{tracked.summary['qt_rr_slope']:.3f}",
                f"{np.median(beats):.1f}",
            ]
        rows.append(row + within)
    header = ["Heart", "T wave (mV)", f"QT/RR slope ({QT_RR_SLOPE})", "Median QT error (ms)"]
    print_table([*header, "Beats within 10 ms (trend)", "The same at 3 × the noise"], rows)


def alternans(reference):
    rows = []
    for added_uv in ALTERNANS_UV:
        summaries = [
            ecgfw_track.analyze(
                exercise(
                    reference, heart, alternans_uv=added_uv, ectopy=ECTOPY, seed=heart + added_uv
                ).recording
            ).summary
            for heart in HEARTS
        ]
        found = [
            [each[name] for each in summaries] for name in ("twa_uv", "twa_band_uv", "twa_mma_uv")
        ]
        rows.append([str(added_uv), *(f"{min(uv):.1f}–{max(uv):.1f}" for uv in found)])
    print_table(["Added (µV)", "`twa_uv`", "`twa_band_uv`", "`twa_mma_uv`"], rows)


def write_wfdb(microvolts, path, copies, leads=ecgfw.INDEPENDENT_LEADS, fs_hz=500):
    with path.with_suffix(".dat").open("wb") as stream:
        for _ in range(copies):
            stream.write(microvolts.astype("<i2").tobytes())
    lines = [f"{path.stem} {len(leads)} {fs_hz} {copies * len(microvolts)}"]
    lines += [f"{path.stem}.dat 16 1000/mV 16 0 0 0 0 {lead}" for lead in leads]
    path.write_text("\n".join(lines) + "\n")
    return path


def command(python, path, *options):
    """Run `ecgfw track`. Return CPU seconds, clock seconds, peak MB, and the table of beats."""
    out, peak, most_resident = path.parent / "out", 0, 0
    arguments = [python, "-m", "ecgfw", "track", str(path), "--out", str(out), *options]
    environment = {**os.environ, "PYTHONPYCACHEPREFIX": str(path.parent / "bytecode")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    before_s, started_s = sum(os.times()[2:4]), time.perf_counter()
    with psutil.Popen(arguments, stderr=subprocess.DEVNULL, env=environment) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
                each = (process, *process.children(recursive=True))
                # Counting shared pages once takes 10 ms of a core that the command could use.
                if (resident := sum(own.memory_info().rss for own in each)) > most_resident:
                    most_resident = resident
                    peak = max(peak, sum(own.memory_full_info().pss for own in each))
                process.wait(0.5)
    cpu_s, clock_s = sum(os.times()[2:4]) - before_s, time.perf_counter() - started_s
    beats = (out / f"{path.stem}.beats.tsv").read_bytes()
    shutil.rmtree(out)
    return cpu_s, clock_s, peak / 1e6, beats


def twenty_minutes_uv(reference):
    built = exercise(reference, HEARTS[0], alternans_uv=20, ectopy=ECTOPY)
    return np.rint(1000 * built.recording.samples.T)


def speed(reference, other=None):
    microvolts = twenty_minutes_uv(reference)
    doubled = resample_poly(microvolts.T, 2, 1, axis=1)
    ecg = ecgfw.Recording(samples=doubled, leads=ecgfw.INDEPENDENT_LEADS, fs_hz=1000)
    day = np.rint(ecg.with_limb_leads().samples.T), 72, ecgfw.STANDARD_LEADS, 1000
    ways = {"`--jobs 1`": (sys.executable, "--jobs=1"), "`--jobs 2`": (sys.executable, "--jobs=2")}
    ways |= {"The other installation": (other,)} if other else {}
    rows, tables = [], {}
    with tempfile.TemporaryDirectory() as folder:
        short, text, long = (Path(folder, name) for name in ("a.hea", "b.csv", "day.hea"))
        np.savetxt(text, microvolts, fmt="%d", delimiter=",")
        recordings = {
            "20 min, 8 leads at 500 Hz, WFDB": write_wfdb(microvolts, short, 1),
            "The same as CSV": text,
            "24 h, 12 leads at 1000 Hz, WFDB": write_wfdb(day[0], long, *day[1:]),
        }
        for title, path in recordings.items():
            for way, (python, *options) in ways.items():
                if path == long or "--jobs=2" not in options:  # A short one is not shared out.
                    turns = range(1 if path == long else REPEATS)
                    *costs, tables[way] = min(command(python, path, *options) for _ in turns)
                    beats = tables[way].count(b"\n") - 1
                    rows.append(
                        [title, way, f"{beats:,}", *map(format, costs, (".1f", ".1f", ".0f"))]
                    )
    print_table(
        ["Recording", "Run with", "Beats", "CPU (s)", "Clock (s)", "Peak memory (MB)"], rows
    )
    print(f"The same day's beats on two jobs: {tables['`--jobs 1`'] == tables['`--jobs 2`']}")


def figure(reference):
    """Draw the page's figure from synthetic beats, with alternans above 100 bpm."""
    hr_bpm = np.interp(np.arange(1500), [60, 900, 1000, 1440], [62, 135, 135, 70])
    rr_ms = 60000 / hr_bpm * (1 + 0.012 * np.random.default_rng(0).normal(size=len(hr_bpm)))
    times_ms, ventricular = rr_ms.cumsum(), [310, 720, 1130, 1140, 1260]
    times_ms[ventricular] -= 0.2 * rr_ms[ventricular]
    recording = constructed.recording(
        times_ms,
        qt_ms=195 + 0.2 * rr_ms,
        ventricular=ventricular,
        alternans_uv=np.interp(hr_bpm, [98, 118], [0, 28]),
        noise_mv=0.03,
    )
    path = Path("docs", "images", "track.png")
    path.write_bytes(ecgfw_track.analyze(recording).draw(title="A synthetic exercise test"))
    print(f"Wrote {path}")


def main():
    parts = {part.__name__: part for part in (mitdb, twadb, qt, alternans, speed, figure)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--against", metavar="PYTHON", help="time this Python's ecgfw too")
    given = parser.parse_args()
    parts["speed"] = partial(speed, other=given.against)
    for name in given.parts or parts:
        parts[name](reference_folder())
        print(flush=True)


if __name__ == "__main__":
    main()
