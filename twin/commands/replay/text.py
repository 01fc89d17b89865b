"""The summary of `twin replay`, for the terminal."""

from collections.abc import Iterator

from twin.reporting import downtime, subfleets
from twin.reporting.answers import cost_label
from twin.reporting.formats import Block, Summary, interval, number, percent, plural, signed, table
from twin.reporting.logs import moment, rows_read
from twin.reporting.long_tables import BY_WHAT_MATTERS, long_table, most_first, parts_that_matter
from twin.scenarios.errors import counted


def blocks(summary: Summary, with_downtime: bool = True) -> Iterator[Block]:
    """What the log shows, the what-ifs beside it, the lives and the backtest. The report has downtime apart."""
    unit = summary["time_unit"] or "time unit"
    logged = summary["as_logged"]
    span = f"{moment(summary['since'])} to {moment(summary['until'])}"
    yield f"{summary['name']}: {counted(summary['assets'], 'asset')}, {span}\n{rows_read(summary['data'])}"
    found = f", {counted(logged['defects'], 'defect')}" if logged["defects"] else ""
    down = f"assets were down for {logged['downtime']:,.2f} {plural(unit)}, and {logged['availability']:.4%} available"
    if logged["failures"] and not logged["downtime"]:
        down = "the log shows no downtime. A what-if has only that of its swap_time"
    yield (
        f"As logged: {counted(logged['failures'], 'failure')}{found} and "
        f"{counted(logged['planned'], 'planned replacement')};\n"
        f"{down}."
    )
    extras = {"cost": "The jobs cost {:,.2f}{currency}.", "quantity": "They took {:,.10g} spares."}
    extras["waiting"] = "The wait for work to begin took {:,.2f} {units} of the downtime."
    extras["work"] = "The work itself took {:,.2f}."
    currency = f" {summary['currency']}" if summary.get("currency") else ""
    if shown := [key for key in extras if key in logged]:
        yield " ".join(extras[key].format(logged[key], currency=currency, units=plural(unit)) for key in shown)
    yield _outcomes(summary)
    if with_downtime:
        yield from downtime.side_by_side(summary["variants"])
        yield from on_waits(summary)
    yield from _by_subfleet(summary)
    if any(variant["metrics"]["cost_rate"]["mean"] for variant in summary["variants"].values()):
        yield _costs(summary)
    lives = summary["lives"]
    yield _lives({name: lives[name] for name in parts_that_matter(summary["what_if"]["parts"]) if name in lives})
    if summary["backtest"]["periods"]:
        yield _backtest(summary["backtest"], f"{summary['period']:,.4g} {plural(unit)}")


def on_waits(summary: Summary) -> list[str]:
    """A caution to go with the causes of downtime, if the log cannot tell waiting from work."""
    logged = summary["as_logged"]
    if "waiting" in logged or not logged["downtime"] or "downtime" not in summary["what_if"]:
        return []
    return ["The log does not say when work began, so any waiting within a logged outage counts as work here."]


def _outcomes(summary: Summary) -> Block:
    logged = summary["as_logged"]
    span = summary["horizon"] - summary["warmup"]
    found = [("as logged", logged["failures"], logged["planned"] + logged["defects"], logged["availability"], 0)]
    for name, variant in summary["variants"].items():
        failures, planned, defects = (
            span * sum(part[f"{kind}_rate"]["mean"] for part in variant["parts"].values())
            for kind in ("failure", "planned", "defect")
        )
        available = variant["metrics"]["availability"]["mean"]
        drawn = variant["imputed_share"]["mean"]
        found.append((name, failures, planned + defects, available, drawn))
    rows = [
        [name, f"{failures:,.0f}", f"{removed:,.0f}", percent(available), f"{drawn:.0%}"]
        for name, failures, removed, available, drawn in found[bool(summary["warmup"]) :]
    ]
    title = "What if, after the warm-up" if summary["warmup"] else "What if"
    return table(title, ["Failures", "Planned\nand defects", "Available", "Lives that\nrest on draws"], rows)


def _by_subfleet(summary: Summary) -> Iterator[Block]:
    runs = dict(summary["variants"])
    if not summary["warmup"]:  # which the log's own figures include
        logged = {
            kind: {
                name: {
                    "assets": summary["what_if"][kind][name]["assets"],
                    "availability": {"mean": own["availability"]},
                }
                for name, own in summary["as_logged"].get(kind, {}).items()
            }
            for kind in subfleets.KINDS
        }
        runs = {"as logged": logged} | runs
    return subfleets.side_by_side(runs)


def _costs(summary: Summary) -> Block:
    left_out = "stock" if summary["as_logged"]["downtime"] else "stock or downtime"
    rows = [[f"as logged (no {left_out} costs)", number(summary["as_logged"]["cost_rate"], 4), "", "", ""]]
    for name, variant in summary["variants"].items():
        cost = variant["metrics"]["cost_rate"]
        more = variant["difference"]["cost_rate"]
        against = ["", ""] if name == "base" else [signed(more["mean"]), interval(more, signed)]
        rows.append([name, number(cost["mean"], 4), interval(cost, lambda end: number(end, 4)), *against])
    headers = ["Mean", "95% interval", "Over base", "95% interval"][: 4 if len(rows) > 2 else 2]
    return table(cost_label(summary), headers, [row[: len(headers) + 1] for row in rows])


def _backtest(backtest: Summary, period: str) -> Block:
    keys = {"Demand": "demand", "Forecast": "forecast", "RMSE": "rmse"}
    keys |= {"SBA's": "sba_rmse", "Running\nmean's": "running_mean_rmse"}
    rows = [
        [name, *(number(part[key]) for key in keys.values()), f"{part['coverage']:.0%}"]
        for name, part in most_first(backtest["parts"], lambda part: part["demand"] or 0).items()
    ]
    title = f"Backtest: {backtest['periods']:,} periods\nof {period}"
    return long_table(title, [*keys, "In its 90%\ninterval"], rows, "most demand first")


def _lives(lives: Summary) -> Block:
    rows = []
    for name, life in lives.items():
        label = name if life["fitted"] else f"{name} (as given)"
        limits = interval({"low": life["shape_low"], "high": life["shape_high"]})
        for group, own in life.get("groups", {"": life}).items():
            best = "needs costs" if own["saving"] is None else "never"
            if own["best_age"] is not None and (own["saving"] is None or own["saving"] >= 0.001):
                best = number(own["best_age"])
            if own["saving"] is not None and not life.get("safe", True):
                best += " (unsafe)"
            figures = [number(own["shape"]), limits, number(own["mean_life"]), number(life["oldest"]), best]
            rows.append([f"{label}, {group}" if group else label, *figures])
    headers = ["Shape", "95% interval", "Mean", "Oldest\nseen", "Best replaced\nat age"]
    return long_table("Lives", headers, rows, BY_WHAT_MATTERS, "lives")
