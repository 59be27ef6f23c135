"""The command `ecgfw extract`."""

import csv
from pathlib import Path
from typing import Annotated

import typer

import ecgfw
from ecgfw import cli_options
from ecgfw_run import cli
from ecgfw_run.cli import option

_SHORTAGES_SHOWN = 5


def command(
    out: Annotated[Path, option("--out", "DIR", "Folder for the results.")],
    schedule: Annotated[
        Path | None,
        typer.Argument(
            metavar="SCHEDULE",
            help="Table with `file`, `at` and any other columns. With --config run.json, that "
            "extraction's by default.",
            show_default=False,
        ),
    ] = None,
    replicates: Annotated[
        int | None, option("--replicates", "N", "ECGs for each time point; 3 by default.")
    ] = None,
    before_min: Annotated[
        float | None,
        option("--before", "MINUTES", "How long before `at` they may lie; 5 by default."),
    ] = None,
    max_noise_mv: Annotated[
        float | None, option("--max-noise", "MV", "Most RMS noise allowed; 0.1 by default.")
    ] = None,
    max_rate_change_bpm: Annotated[
        float | None,
        option("--max-rate-change", "BPM", "Most change in the two minutes before; 10 by default."),
    ] = None,
    annotators: cli_options.Annotators = None,
    measures: cli_options.Measures = None,
    reader: cli_options.Reader = None,
    preset: cli_options.Preset = None,
    config: cli_options.Config = None,
    assignments: cli_options.Set = None,
    sidecar_dir: cli_options.SidecarDir = None,
    exports: cli.Exports = None,
    figures: cli.Figures = None,
    overwrite: cli.Overwrite = False,
    jobs: cli.Jobs = None,
    scheduler: cli.Scheduler = None,
    executor: cli.Executor = None,
    timeout_s: cli.Timeout = 120,
    resume: cli.Resume = False,
) -> None:
    """Take replicate ECGs from long recordings at scheduled times, and measure them."""
    from ecgfw_extract._job import FEW, FLAGGED
    from ecgfw_kit.figures import printable
    from ecgfw_run import print_summary

    with cli.Progress(saved=True) as progress:
        result = ecgfw.extract(
            schedule, out=out, replicates=replicates, before_min=before_min,
            max_noise_mv=max_noise_mv, max_rate_change_bpm=max_rate_change_bpm, preset=preset,
            config=config, set=assignments, reader=reader, annotators=annotators,
            measures=measures, exports=exports, figures=figures and figures.value,
            sidecar_dir=sidecar_dir, jobs=jobs, scheduler=scheduler, executor=executor,
            timeout_s=timeout_s, resume=resume, overwrite=overwrite, progress=progress.show,
        )  # fmt: skip
    with (out / FLAGGED).open(encoding="utf-8", newline="") as stream:
        short = [row["message"] for row in csv.DictReader(stream) if row["flags"] == FEW]
    for message in short[:_SHORTAGES_SHOWN]:
        typer.echo(f"Too few: {printable(ecgfw.parse_text_cell(message), 400)}", err=True)
    taken = sum(row["status"] != "failed" for row in result.rows())
    typer.echo(f"Measured {taken:,} ECGs. These counts are of time points:", err=True)
    print_summary(result, out, progress.elapsed_s())
    if result.failed or result.problems:
        raise typer.Exit(1)
