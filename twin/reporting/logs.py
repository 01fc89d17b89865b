"""What `replay` and `advise` both show of a log: the account of its rows, its dates, and the backtest."""

from collections.abc import Iterator

from twin.reporting import answers, charts
from twin.reporting.formats import Summary, plural
from twin.reporting.page import Item
from twin.reporting.time_axes import over_time
from twin.results import Result
from twin.scenarios.errors import counted

_MOST_PARTS = 4
_MOST_PERIODS = 400


def backtest_charts(result: Result) -> Iterator[Item]:
    """Chart forecast against actual demand for the busiest parts, if any period of the log was scored."""
    summary = result.summary
    if not (result.path / "backtest.parquet").exists() or not summary["backtest"]["periods"]:
        return
    covered = summary["backtest"]["coverage"]
    yield f"Each period's demand was forecast from the log before it. {covered:.0%} fell within the 90% range."
    backtest = result.backtest
    unit = plural(answers.unit_of(summary))
    for name in backtest.groupby("part")["demand"].sum().nlargest(_MOST_PARTS).index:
        own = backtest[(backtest["part"] == name) & backtest["scored"]].tail(_MOST_PERIODS)
        traces = [
            *charts.band("90% range", own["time"], own["low"], own["high"], shape="hvh"),
            charts.line("forecast", own["time"], own["forecast"]),
            charts.points("actual", own["time"], own["demand"], 1, size=6),
        ]
        y = charts.axis(f"Parts per {summary['period']:,.4g} {unit}", rangemode="tozero")
        yield over_time(f"{name}: forecast against actual", traces, summary, y, since="from the log's start")


def rows_read(data: Summary) -> str:
    """Say how many of the log's rows were used, merged and set aside."""
    counts = f"{data['used']:,} used, {data['merged']:,} merged, {data['set_aside']:,} set aside"
    if data["used"] < data["rows"]:
        counts += " (see set_aside.csv)"
    return f"{counted(data['rows'], 'row')}: {counts}"


def moment(moment: str | float) -> str:
    """Write a time from a summary, which is a date as text or a number of time units."""
    return moment if isinstance(moment, str) else f"{moment:,.6g}"
