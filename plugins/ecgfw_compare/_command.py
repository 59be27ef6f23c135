"""The command `ecgfw compare`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ecgfw
from ecgfw import cli_options
from ecgfw_run import cli
from ecgfw_run.cli import option

if TYPE_CHECKING:
    from ecgfw_compare._comparison import Comparison

_MOST_FAILURES_SHOWN = 10


def command(
    paths: cli_options.Paths,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Folder for the tables and report.html."),
    ] = None,
    annotators: Annotated[
        list[str] | None,
        typer.Option("--annotator", metavar="NAME", help="Repeatable; all installed by default."),
    ] = None,
    reference: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="CSV with `record` and true intervals, such as qt_ms."),
    ] = None,
    reader: cli_options.Reader = None,
    preset: cli_options.Preset = None,
    config: cli_options.Config = None,
    assignments: cli_options.Set = None,
    jobs: cli.Jobs = None,
    perturb: Annotated[
        bool,
        option("--perturb", None, "Repeat under added noise, a baseline shift and a gain change."),
    ] = False,
    noise_mv: Annotated[
        float | None, option("--noise-mv", "MV", "RMS noise; 0.02 by default. Implies --perturb.")
    ] = None,
    shift_mv: Annotated[
        float | None, option("--shift-mv", "MV", "The shift; -0.1 by default. Implies --perturb.")
    ] = None,
    gain: Annotated[
        float | None, option("--gain", "X", "The gain; 2 by default. Implies --perturb.")
    ] = None,
    seed: Annotated[
        int | None, option("--seed", "N", "Seed of the noise; 0 by default. Implies --perturb.")
    ] = None,
    beats: Annotated[
        bool,
        option("--beats", None, "Also compare T-offset methods on the single beats of each file."),
    ] = False,
    readers: Annotated[
        bool,
        option("--readers", None, "Also compare the people who have read the ECGs in review."),
    ] = False,
    sidecar_dir: cli_options.SidecarDir = None,
    scheduler: cli.Scheduler = None,
    executor: cli.Executor = None,
    timeout_s: cli.Timeout = 120,
    resume: cli.Resume = False,
) -> None:
    """Run annotators side by side on the same ECGs, and say how well they agree."""
    from ecgfw_compare._api import Comparing, Perturbations
    from ecgfw_run import execute

    given: dict[str, Any] = {"noise_mv": noise_mv, "shift_mv": shift_mv, "gain": gain, "seed": seed}
    amounts = {name: value for name, value in given.items() if value is not None}
    if sidecar_dir:
        assignments = [
            *(assignments or ()),
            f"pipeline.sidecar_dir={json.dumps(str(sidecar_dir), ensure_ascii=False)}",
        ]
    choices = ecgfw.Choices(
        annotators=annotators, reader=reader, preset=preset, config=config, set=assignments
    )
    by = Perturbations(**amounts) if perturb or amounts else False
    job = Comparing(None, reference, by, beats, readers, out is not None, choices)
    with cli.Progress(saved=out is not None) as progress:
        result = execute(
            job, paths, out, config=config, progress=progress.show, jobs=jobs, scheduler=scheduler,
            executor=executor, timeout_s=timeout_s, resume=resume,
        )  # fmt: skip
    comparison = job.comparison
    _print_tables(comparison)
    failed = [f"{file}: {cause}" for file, cause in comparison.failed.items()]
    lines = [*(f"Note: {note}." for note in comparison.notes), *failed[:_MOST_FAILURES_SHOWN]]
    if failed:
        lines.append(f"Files that failed and are in no statistic: {len(failed)}.")
    if result.flagged:
        lines.append(f"ECGs that a check flags, and that are in the statistics: {result.flagged}.")
    if result.reused:
        lines.append(f"ECGs kept from before: {result.reused}.")
    if out:
        lines.append(f"Wrote the tables and report.html to {out}")
    if result.skipped:
        lines.append(f"The search {result.about_skipped(listed=out is not None)}.")
    for line in lines:
        typer.echo(line, err=True)
    if failed:
        raise typer.Exit(1)


def _print_tables(comparison: Comparison) -> None:
    from ecgfw_compare._summary import tables

    for _, title, header, rows, note in tables(comparison):
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        typer.secho(title, bold=True)
        for name, *cells in (header, *rows):
            typer.echo(
                "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
            )
        typer.echo(f"{note}\n" if note else "")
