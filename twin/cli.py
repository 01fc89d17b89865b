"""The `twin` command: each subcommand is a thin shell over the function of that name."""

import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.scenarios.errors import InputError

if TYPE_CHECKING:
    from twin.results import Result

app = typer.Typer(
    help="Plan a fleet's maintenance and spares with a digital twin. Try: twin run harbour-fleet",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key, such as parts.pump.stock=3. Repeatable."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Result folder. Default: a new one in outputs/.")]
Json = Annotated[bool, typer.Option("--json", help="Print only summary.json.")]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="A file that registers policies of your own. Repeatable."),
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Processes to use. Default: all cores.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use in place of local cores.")
]
Source = Annotated[str, typer.Argument(help="A scenario file, or a bundled example such as harbour-fleet.")]
Unused = Annotated[str | None, typer.Option(hidden=True)]  # a common flag, so that scripts can give it to any command
WithLog = Annotated[str, typer.Argument(help="A scenario file with a [history], or the bundled example ferry-log.")]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="ROLE=HEADER", help="The column for a role, such as time=Day. Repeatable."),
]
Events = Annotated[
    list[str] | None,
    typer.Option("--event", metavar="EVENT=WORD", help="The log's word for an event, such as failed=CM. Repeatable."),
]
AtLeast = Annotated[
    list[str] | None, typer.Option(metavar="FIGURE=VALUE", help="A limit, such as availability=0.98. Repeatable.")
]
AtMost = Annotated[
    list[str] | None, typer.Option(metavar="FIGURE=VALUE", help="A limit, such as parts.pump.failure_rate=0.4.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]


@app.command()
def init(
    path: Annotated[Path, typer.Argument(help="The .toml file to write, or a folder for it.")] = Path("scenario.toml"),
    example: Annotated[str, typer.Option(metavar="NAME", help="The bundled example to start from.")] = "starter",
) -> None:
    """Write a scenario file to edit."""
    from twin.experiments.init import init

    file = init(path, example=example)
    text, readers = (
        file.read_text(encoding="utf-8"),
        {"[history]": "replay", "[stress]": "stress", "[variants": "compare"},
    )
    command = next((reader for table, reader in readers.items() if f"\n{table}" in text), "run")
    print(f"Wrote {file}. Edit it to describe your fleet, then: twin {command} {file}")


@app.command()
def run(
    scenario: Source,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    workers: Workers = None,
    cluster: Cluster = None,
    plugins: Plugins = None,
    no_report: NoReport = False,
) -> None:
    """Simulate a fleet, and report its cost, availability and spares."""
    from twin.experiments.run import run
    from twin.scenarios.loading import parse_settings

    overrides = parse_settings(settings or [])
    _show(
        run(
            scenario,
            overrides=overrides,
            plugins=plugins or [],
            out=out,
            report=not no_report,
            workers=workers,
            cluster=cluster,
            progress=True,
        ),
        as_json,
    )


@app.command()
def compare(
    scenario: Source,
    precision: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="Add replications until each difference is known to this share of the cost."
        ),
    ] = None,
    max_replications: Annotated[int, typer.Option(metavar="N", help="Where --precision gives up.")] = 1000,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    workers: Workers = None,
    cluster: Cluster = None,
    plugins: Plugins = None,
    no_report: NoReport = False,
) -> None:
    """Run a scenario's variants on the same random numbers, and name the cheapest."""
    from twin.experiments.compare import compare
    from twin.scenarios.loading import parse_settings

    result = compare(
        scenario,
        precision=precision,
        max_replications=max_replications,
        overrides=parse_settings(settings or []),
        plugins=plugins or [],
        out=out,
        report=not no_report,
        workers=workers,
        cluster=cluster,
        progress=True,
    )
    _show(result, as_json)


@app.command()
def optimize(
    scenario: Source,
    budget: Annotated[int | None, typer.Option(metavar="N", help="Replications that the search may use.")] = None,
    at_least: AtLeast = None,
    at_most: AtMost = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    workers: Workers = None,
    cluster: Cluster = None,
    plugins: Plugins = None,
    no_report: NoReport = False,
) -> None:
    """Search for the cheapest settings, and write them to best.toml."""
    from twin.experiments.optimize import optimize
    from twin.scenarios.loading import parse_settings

    given = [
        *(settings or []),
        *_limits("optimize", at_least, at_most),
        *[f"optimize.budget={budget}"] * (budget is not None),
    ]
    result = optimize(
        scenario,
        overrides=parse_settings(given),
        plugins=plugins or [],
        out=out,
        report=not no_report,
        workers=workers,
        cluster=cluster,
        progress=True,
    )
    _show(result, as_json)


@app.command()
def stress(
    scenario: Source,
    at_least: AtLeast = None,
    at_most: AtMost = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    workers: Workers = None,
    cluster: Cluster = None,
    plugins: Plugins = None,
    no_report: NoReport = False,
) -> None:
    """Will each variant hold under worse conditions? Exit status 3 if none does."""
    from twin.experiments.stress import stress
    from twin.scenarios.loading import parse_settings

    overrides = parse_settings([*(settings or []), *_limits("stress", at_least, at_most)])
    result = stress(
        scenario,
        overrides=overrides,
        plugins=plugins or [],
        out=out,
        report=not no_report,
        workers=workers,
        cluster=cluster,
        progress=True,
    )
    _show(result, as_json)
    if all(variant["verdict"] != "go" for variant in result.summary["variants"].values()):
        raise typer.Exit(3)


@app.command()
def replay(
    scenario: WithLog,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    workers: Workers = None,
    cluster: Cluster = None,
    plugins: Plugins = None,
    no_report: NoReport = False,
) -> None:
    """Replay a log: what happened, and what would have under other policies."""
    from twin.experiments.replay import replay
    from twin.scenarios.loading import parse_settings

    overrides = parse_settings(settings or [])
    result = replay(
        scenario,
        overrides=overrides,
        plugins=plugins or [],
        out=out,
        report=not no_report,
        workers=workers,
        cluster=cluster,
        progress=True,
    )
    _show(result, as_json)


@app.command()
def advise(
    scenario: WithLog,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    workers: Unused = None,
    cluster: Unused = None,
    plugins: Plugins = None,
    no_report: NoReport = False,
) -> None:
    """List what to replace, inspect, order and repair in the period after a log."""
    from twin.experiments.advise import advise
    from twin.scenarios.loading import parse_settings

    _show(
        advise(
            scenario, overrides=parse_settings(settings or []), plugins=plugins or [], out=out, report=not no_report
        ),
        as_json,
    )


@app.command()
def fit(
    source: Annotated[
        str, typer.Argument(help="A log or life table (CSV, JSON, parquet), or a scenario with a [history].")
    ],
    estimator: Annotated[
        str | None, typer.Option(metavar="NAME", help="How to fit: auto, mle, bayes, select, ...")
    ] = None,
    dist: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="weibull (default), gamma, lognormal, exponential, or auto to choose."),
    ] = None,
    planned_cost: Annotated[float | None, typer.Option(metavar="COST", help="Of a planned replacement.")] = None,
    failure_cost: Annotated[
        float | None, typer.Option(metavar="COST", help="Of a failure. With both: the best age.")
    ] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Show every estimator side by side.")] = False,
    columns: Columns = None,
    events: Events = None,
    layout: Annotated[
        str | None, typer.Option(metavar="NAME", help="The table's layout: events, spans or lives.")
    ] = None,
    assets: Annotated[
        int | None, typer.Option(metavar="N", help="Assets watched, with those that have no rows.")
    ] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="When watching began. Default: first row.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="When it ended. Default: last row.")] = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    workers: Unused = None,
    cluster: Unused = None,
    plugins: Plugins = None,
    no_report: NoReport = False,
) -> None:
    """Estimate part lives from a failure log or a life table."""
    from twin.experiments.fit import fit
    from twin.scenarios.loading import parse_settings

    span = [f"history.{key}={value}" for key, value in (("since", since), ("until", until)) if value]
    result = fit(
        source,
        estimator=estimator,
        dist=dist,
        planned_cost=planned_cost,
        failure_cost=failure_cost,
        compare=compare,
        columns=_columns(columns),
        events=_pairs("--event", "EVENT=WORD", events or []),
        layout=layout,
        assets=assets,
        overrides=parse_settings([*(settings or []), *span]),
        plugins=plugins or [],
        out=out,
        report=not no_report,
    )
    _show(result, as_json)


@app.command()
def forecast(
    source: Annotated[str, typer.Argument(help="A demand table, long or wide, or a scenario with a [demand].")],
    lead_time: Annotated[
        float | None, typer.Option(metavar="PERIODS", help="Default: the table's lead-time column, or 1.")
    ] = None,
    lead_time_sd: Annotated[
        float | None, typer.Option(metavar="PERIODS", help="Makes the lead time gamma distributed.")
    ] = None,
    service: Annotated[
        float | None, typer.Option(metavar="CHANCE", help="Of covering the lead time's demand. Default: 0.95.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="auto (default), sba, tsb, poisson, bernoulli-lognormal, ...")
    ] = None,
    holdout: Annotated[int | None, typer.Option(metavar="N", help="Score all methods on the last N periods.")] = None,
    resample: Annotated[bool, typer.Option("--resample", help="Run Yount's resampling test of the models.")] = False,
    period: Annotated[
        str | None, typer.Option(metavar="NAME", help="Add up by day, week, month, quarter or year.")
    ] = None,
    blank: Annotated[
        str | None, typer.Option(metavar="MEANING", help="What a blank or missing figure is: zero or unknown.")
    ] = None,
    columns: Columns = None,
    events: Events = None,
    layout: Annotated[str | None, typer.Option(metavar="NAME", help="The table's layout: long or wide.")] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="The first day or period to use.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="The last day or period to use.")] = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    workers: Unused = None,
    cluster: Unused = None,
    plugins: Plugins = None,
    no_report: NoReport = False,
) -> None:
    """Forecast each item of a demand table, and give its reorder point."""
    from twin.experiments.forecast import forecast
    from twin.scenarios.loading import parse_settings

    result = forecast(
        source,
        method=method,
        lead_time=lead_time,
        lead_time_sd=lead_time_sd,
        service=service,
        holdout=holdout,
        resample=resample or None,
        blank=blank,
        columns=_columns(columns),
        events=_pairs("--event", "EVENT=WORD", events or []),
        layout=layout,
        since=since,
        until=until,
        overrides=parse_settings([*(settings or []), *[f"demand.period={period}"] * bool(period)]),
        plugins=plugins or [],
        out=out,
        report=not no_report,
    )
    _show(result, as_json)


@app.command()
def report(folder: Annotated[Path, typer.Argument(help="A result folder.")], as_json: Json = False) -> None:
    """Write a result's report.html again."""
    from twin.experiments.report import report
    from twin.results import REPORT

    result = report(folder)
    _show(result, as_json=True) if as_json else print(f"Wrote {folder / REPORT}")


def _limits(section: str, at_least: Sequence[str] | None, at_most: Sequence[str] | None) -> list[str]:
    """As settings."""
    return [
        f"{section}.{side}.{json.dumps(key)}={values[-1]}"
        for side, texts in (("at_least", at_least), ("at_most", at_most))
        for key, values in _pairs(f"--{side.replace('_', '-')}", "FIGURE=VALUE", texts or []).items()
    ]


def _columns(texts: Sequence[str] | None) -> dict[str, str]:
    return {role: headers[-1] for role, headers in _pairs("--column", "ROLE=HEADER", texts or []).items()}


def _pairs(flag: str, form: str, texts: Sequence[str]) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {text}: write {form}")
        pairs.setdefault(key.strip(), []).append(value.strip())
    return pairs


def _show(result: "Result", as_json: bool) -> None:
    from twin.reporting.terminal import show
    from twin.results import SUMMARY

    if as_json:
        sys.stdout.write((result.path / SUMMARY).read_text(encoding="utf-8"))
    else:
        nearby = result.path.is_relative_to(Path.cwd())
        show(result.summary, Path(os.path.relpath(result.path)) if nearby else result.path)


def main() -> None:
    try:
        app(prog_name="twin")
    except InputError as error:
        print("error:", *str(error).splitlines(), file=sys.stderr)
        sys.exit(2)
