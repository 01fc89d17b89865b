"""The `twin` command: each subcommand turns its flags into the arguments of the function of that name."""

import gc
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Argument, Exit, Option, Typer

import twin
from twin.execution.threads import LEAN_LIBRARIES
from twin.flags import AtLeast, AtMost, Flags, Text, data_file, machines, no_machines, requirements
from twin.scenarios.errors import InputError, printable

if TYPE_CHECKING:
    from twin.results import Result

app = Typer(
    help="Plan a fleet's maintenance and spares with a digital twin. Try: twin run harbour-fleet",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Arguments: TypeAlias = dict[str, Any]
Group: TypeAlias = Callable[..., Arguments]
Number: TypeAlias = float | None
Source = Annotated[str, Argument(help="A scenario file, or a bundled example such as harbour-fleet.")]
WithLog = Annotated[str, Argument(help="A scenario file with a [history], or the bundled example ferry-log.")]


def command(*shared: Group) -> Callable[[Group], None]:
    def add(own: Group) -> None:
        flags = Flags([own, *shared])

        def perform(**given: Any) -> None:
            try:
                result = getattr(twin, own.__name__)(**flags.arguments(given))
            except KeyboardInterrupt as stop:
                print("Stopped.", stop, file=sys.stderr)
                raise Exit(130) from None
            _show(result, given["as_json"])
            if own.__name__ == "stress" and all(
                each["verdict"] != "go" for each in result.summary["variants"].values()
            ):
                raise Exit(3)

        perform.__signature__ = flags.signature  # type: ignore[attr-defined]
        perform.__annotations__ = {name: each.annotation for name, each in flags.signature.parameters.items()}
        app.command(own.__name__, help=own.__doc__)(perform)

    return add


@app.command()
def init(
    path: Annotated[Path, Argument(help="The .toml file to write, or a folder for it.")] = Path("scenario.toml"),
    example: Annotated[str, Option(metavar="NAME", help="The bundled example to start from.")] = "starter",
) -> None:
    """Write a scenario file to edit."""
    file = twin.init(path, example=example)
    text, readers = (
        file.read_text(encoding="utf-8"),
        {"[history]": "replay", "[stress]": "stress", "[variants": "compare"},
    )
    reader = next((reader for table, reader in readers.items() if f"\n{table}" in text), "run")
    print(f"Wrote {file}. Edit it to describe your fleet, then: twin {reader} {file}")


@command(machines)
def run(scenario: Source) -> Arguments:
    """Simulate a fleet, and report its cost, availability and spares."""
    return {"scenario": scenario}


@command(machines)
def compare(
    scenario: Source,
    precision: Annotated[
        Number,
        Option(metavar="SHARE", help="Add replications until each difference is known to this share of the cost."),
    ] = None,
    max_replications: Annotated[int, Option(metavar="N", help="Where --precision gives up.")] = 1000,
) -> Arguments:
    """Run a scenario's variants on the same random numbers, and name the cheapest."""
    return {"scenario": scenario, "precision": precision, "max_replications": max_replications}


@command(machines)
def optimize(
    scenario: Source,
    budget: Annotated[int | None, Option(metavar="N", help="Replications that the search may use.")] = None,
    at_least: AtLeast = None,
    at_most: AtMost = None,
) -> Arguments:
    """Search for the cheapest settings, and write them to best.toml."""
    settings = [*requirements("optimize", at_least, at_most), *_settings("optimize", budget=budget)]
    return {"scenario": scenario, "settings": settings}


@command(machines)
def stress(scenario: Source, at_least: AtLeast = None, at_most: AtMost = None) -> Arguments:
    """Will each variant hold under worse conditions? Exit status 3 if none does."""
    return {"scenario": scenario, "settings": requirements("stress", at_least, at_most)}


@command(machines)
def replay(scenario: WithLog) -> Arguments:
    """Replay a log: what happened, and what would have under other policies."""
    return {"scenario": scenario}


@command(no_machines)
def advise(scenario: WithLog) -> Arguments:
    """List what to replace, inspect, order and repair in the period after a log."""
    return {"scenario": scenario}


@command(data_file, no_machines)
def fit(
    source: Annotated[str, Argument(help="A log or a life table, or a scenario with a [history].")],
    estimator: Annotated[Text, Option(metavar="NAME", help="How to fit: auto, mle, bayes, select, ...")] = None,
    dist: Annotated[
        Text, Option(metavar="NAME", help="weibull (default), gamma, lognormal, exponential, or auto to choose.")
    ] = None,
    planned_cost: Annotated[Number, Option(metavar="COST", help="Of a planned replacement.")] = None,
    failure_cost: Annotated[Number, Option(metavar="COST", help="Of a failure. With both: the best age.")] = None,
    compare: Annotated[bool, Option("--compare", help="Show every estimator side by side.")] = False,
    layout: Annotated[Text, Option(metavar="NAME", help="The table's layout: events, spans or lives.")] = None,
    assets: Annotated[int | None, Option(metavar="N", help="Assets watched, with those that have no rows.")] = None,
    since: Annotated[Text, Option(metavar="TIME", help="When watching began. Default: first row.")] = None,
    until: Annotated[Text, Option(metavar="TIME", help="When it ended. Default: last row.")] = None,
) -> Arguments:
    """Estimate part lives from a failure log or a life table."""
    return {
        **{"source": source, "estimator": estimator, "dist": dist, "compare": compare, "layout": layout},
        **{"planned_cost": planned_cost, "failure_cost": failure_cost, "assets": assets},
        "settings": _settings("history", since=since, until=until),
    }


@command(data_file, no_machines)
def forecast(
    source: Annotated[str, Argument(help="A demand table, long or wide, or a scenario with a [demand].")],
    lead_time: Annotated[Number, Option(metavar="PERIODS", help="Default: the table's lead-time column, or 1.")] = None,
    lead_time_sd: Annotated[Number, Option(metavar="PERIODS", help="Makes the lead time gamma distributed.")] = None,
    service: Annotated[
        Number, Option(metavar="CHANCE", help="Of covering the lead time's demand. Default: 0.95.")
    ] = None,
    method: Annotated[Text, Option(metavar="NAME", help="auto (default), sba, tsb, poisson, ...")] = None,
    holdout: Annotated[int | None, Option(metavar="N", help="Score all methods on the last N periods.")] = None,
    resample: Annotated[bool, Option("--resample", help="Run Yount's resampling test of the models.")] = False,
    period: Annotated[Text, Option(metavar="NAME", help="Add up by day, week, month, quarter or year.")] = None,
    blank: Annotated[
        Text, Option(metavar="MEANING", help="What a blank or missing figure is: zero or unknown.")
    ] = None,
    layout: Annotated[Text, Option(metavar="NAME", help="The table's layout: long or wide.")] = None,
    since: Annotated[Text, Option(metavar="TIME", help="The first day or period to use.")] = None,
    until: Annotated[Text, Option(metavar="TIME", help="The last day or period to use.")] = None,
) -> Arguments:
    """Forecast each item of a demand table, and give its reorder point."""
    return {
        **{"source": source, "method": method, "lead_time": lead_time, "lead_time_sd": lead_time_sd},
        **{"service": service, "holdout": holdout, "resample": resample or None, "blank": blank},
        **{"layout": layout, "since": since, "until": until, "settings": _settings("demand", period=period)},
    }


@app.command()
def report(
    folder: Annotated[Path, Argument(help="A result folder.")],
    as_json: Annotated[bool, Option("--json", help="Print only summary.json.")] = False,
) -> None:
    """Write a result's report.html again."""
    from twin.results import REPORT

    result = twin.report(folder)
    _show(result, as_json=True) if as_json else print(f"Wrote {folder / REPORT}")


def _settings(section: str, **keys: object) -> list[str]:
    return [f"{section}.{key}={value}" for key, value in keys.items() if value not in (None, "")]


def _show(result: "Result", as_json: bool) -> None:
    from twin.reporting.terminal import show
    from twin.results import SUMMARY, nearby

    if as_json:
        sys.stdout.write((result.path / SUMMARY).read_text(encoding="utf-8"))
    else:
        show(result.summary, nearby(result.path))


def main() -> None:
    gc.set_threshold(20_000)  # at the default, a tenth of a long replay goes on looking for cycles
    for name, value in LEAN_LIBRARIES.items():
        os.environ.setdefault(name, value)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    try:
        app(prog_name="twin")
    except (InputError, MemoryError) as error:
        problem = str(error) if isinstance(error, InputError) else "the memory ran out; try a smaller fleet or file"
        print("error:", *map(printable, problem.splitlines()), file=sys.stderr)
        sys.exit(2)
