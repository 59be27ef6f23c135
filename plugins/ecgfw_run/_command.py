"""`ecgfw run`."""

from pathlib import Path
from typing import Annotated

import typer

import ecgfw
from ecgfw import cli_options
from ecgfw_run import cli
from ecgfw_run.cli import option


def run(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="PATH",
            help="ECG files, or folders to search. With --config run.json, that run's by default.",
            show_default=False,
        ),
    ] = None,
    out: Annotated[
        Path | None,
        option("--out", "DIR", "Folder for the results. Without it, main values are printed."),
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
    start_s: cli.Start = None,
    window_s: Annotated[float | None, option("--window", "SECONDS", "Length analysed.")] = None,
    every_window: Annotated[
        bool, option("--every-window", None, "Give a row for each successive window.")
    ] = False,
    jobs: cli.Jobs = None,
    scheduler: cli.Scheduler = None,
    executor: cli.Executor = None,
    timeout_s: cli.Timeout = 120,
    resume: cli.Resume = False,
) -> None:
    """Measure ECGs, and write a table with one row for each."""
    from ecgfw_run import _report

    with cli.Progress(saved=out is not None) as progress:
        result = ecgfw.run(
            paths or (),
            preset=preset,
            config=config,
            set=assignments,
            reader=reader,
            annotators=annotators,
            measures=measures,
            exports=exports,
            figures=figures and figures.value,
            sidecar_dir=sidecar_dir,
            start_s=cli.one_start(start_s),
            window_s=window_s,
            every_window=every_window or None,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            executor=executor,
            timeout_s=timeout_s,
            resume=resume,
            overwrite=overwrite,
            progress=progress.show,
        )
    if out is None:
        _report.print_values(result)
    _report.print_summary(result, out, progress.elapsed_s())
    if result.failed or result.problems:
        raise typer.Exit(1)
