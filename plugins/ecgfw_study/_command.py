"""The command `ecgfw study`."""

from pathlib import Path
from typing import Annotated

import typer

import ecgfw
from ecgfw_run import cli
from ecgfw_run.cli import option


def command(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A row per ECG: CSV, TSV, XLSX or Parquet.")
    ],
    subject: Annotated[str, option("--subject", "COL", "Column that names the subject.")],
    treatment: Annotated[str, option("--treatment", "COL", "Column that names the treatment.")],
    time: Annotated[str, option("--time", "COL", "Column with the nominal time point.")],
    placebo: Annotated[str, option("--placebo", "NAME", "The treatment that is the placebo.")],
    out: Annotated[Path, option("--out", "DIR", "Folder for the tables and the report.")],
    more_values: Annotated[list[str] | None, typer.Argument(metavar="", hidden=True)] = None,
    baseline: Annotated[
        list[str] | None,
        option("--baseline", "T", "The baseline time; repeat it to average several."),
    ] = None,
    value: Annotated[
        list[str] | None, option("--value", "COL...", "Columns to analyse; repeatable.")
    ] = None,
    correct: Annotated[
        list[str] | None,
        option(
            "--correct",
            "COL=METHOD",
            "Analyse a column corrected for heart rate, as in QT=fridericia; repeatable. Also "
            "bazett, framingham, individual, population, or a power of RR such as 0.58.",
        ),
    ] = None,
    rr: Annotated[
        str | None, option("--rr", "COL", "RR in ms or s, if not named rr_ms or RR.")
    ] = None,
    hr: Annotated[
        str | None, option("--hr", "COL", "Heart rate in bpm, if not named hr_bpm or HR.")
    ] = None,
    design: Annotated[
        Path | None,
        option(
            "--design", "FILE", "Table of subject, treatment and time, joined on file and window."
        ),
    ] = None,
    layout: Annotated[
        str | None,
        option("--layout", "crossover|parallel", "If it should not be told from the subjects."),
    ] = None,
    skip_flagged: Annotated[
        bool, typer.Option("--skip-flagged", help="Leave out flagged ECGs that nobody accepted.")
    ] = False,
    concentration: Annotated[
        str | None, option("--concentration", "COL", "Fit the concentration-QTc model on this.")
    ] = None,
    concentration_unit: Annotated[
        str | None, option("--concentration-unit", "UNIT", "For the axes, such as ng/mL.")
    ] = None,
    time_unit: Annotated[
        str | None, option("--time-unit", "UNIT", "For the axes, if the times are not hours.")
    ] = None,
    period: Annotated[
        str | None, option("--period", "COL", "Add a term for a crossover's period.")
    ] = None,
    sequence: Annotated[
        str | None, option("--sequence", "COL", "Add a term for a crossover's sequence.")
    ] = None,
    day: Annotated[str | None, option("--day", "COL", "Column with the study day.")] = None,
    baseline_day: Annotated[
        str | None,
        option("--baseline-day", "DAY", "A time-matched baseline, in place of --baseline."),
    ] = None,
    positive_control: Annotated[
        str | None, option("--positive-control", "NAME", "Judge assay sensitivity by this.")
    ] = None,
    control_times: Annotated[
        list[str] | None,
        option("--control-time", "T", "When it is tested; repeatable. All times by default."),
    ] = None,
    annotators: Annotated[
        list[str] | None,
        option("--annotator", "NAME", "Show the effect under this annotator too; repeatable."),
    ] = None,
    jobs: cli.Jobs = None,
) -> None:
    """Give the baseline- and placebo-corrected change by time and by concentration."""
    from ecgfw_study._api import study
    from ecgfw_study._result import written

    if more_values and not value:
        raise ecgfw.UsageError(f"Unexpected '{more_values[0]}'. Columns go after --value.")
    result = study(
        table,
        subject=subject,
        treatment=treatment,
        time=time,
        baseline=baseline or (),
        placebo=placebo,
        values=[*(value or ()), *(more_values or ())],
        correct=correct or (),
        rr=rr,
        hr=hr,
        design=design,
        layout=layout,
        skip_flagged=skip_flagged,
        concentration=concentration,
        concentration_unit=concentration_unit,
        time_unit=time_unit,
        period=period,
        sequence=sequence,
        day=day,
        baseline_day=baseline_day,
        positive_control=positive_control,
        control_times=control_times or (),
        annotators=annotators or (),
        jobs=jobs,
        out=out,
    )
    for line in (*result.notes, f"Wrote {', '.join(written(out))} to {out}"):
        typer.echo(line, err=True)
