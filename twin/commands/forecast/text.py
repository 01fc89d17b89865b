"""The summary of `twin forecast`, for the terminal."""

from collections.abc import Iterator

from twin.reporting.formats import Block, Summary, number, table
from twin.scenarios.errors import counted


def blocks(summary: Summary) -> Iterator[Block]:
    """Yield the paragraphs and tables that the terminal shows, in order."""
    period = summary["period"]
    service = f"{100 * summary['service']:g}%"
    yield (
        f"{summary['name']}: {counted(summary['items'], 'item')} over {counted(summary['periods'], period)}, "
        f"{summary['first']} to {summary['last']}\n"
        f"Forecast by {summary['method']}: {number(summary['total'])} units in the next {period}"
    )
    if summary.get("followed"):
        yield followed(summary)
    rows = [
        [
            row["item"],
            row["method"],
            number(row["mean"]),
            f"{row['lead_time']:.3g}",
            "-" if row["reorder_point"] is None else f"{row['reorder_point']:,}",
        ]
        for row in summary["largest"]
    ]
    title = "Item" if len(rows) == summary["items"] else f"The {len(rows)} busiest"
    yield table(title, ["Method", f"Mean\nnext {period}", f"Lead time\nin {period}s", "Reorder\npoint"], rows)
    yield f"A reorder point covers the lead time's demand {service} of the time.\nAll are in results.xlsx."
    if summary["holdout"]:
        yield from _holdout(summary["holdout"], period, service)
    if summary["resampling"] is not None:
        yield from _resampling(summary["resampling"])


def followed(summary: Summary) -> str:
    """Say for how many items a trend and a season are followed."""
    counts = summary.get("followed")  # older results have no such key
    if not counts:
        return "Seasons and trends are not foreseen."
    trend, season = (counted(counts[name], "item") if counts[name] else "no item" for name in ("trend", "season"))
    if summary["period"] == "period":
        return f"A trend is followed for {trend}. To look for a yearly season, say what the periods are with --period."
    return f"A trend is followed for {trend}, and a yearly season for {season}."


def _holdout(holdout: Summary, period: str, service: str) -> Iterator[Block]:
    yield f"One {period} ahead over the last {holdout['periods']}, {counted(holdout['forecasts'], 'forecast')}:"
    rows = [
        [
            name,
            number(score["pinball"], 4),
            number(score["rmse"], 4),
            number(score["bias"], 2),
            f"{score['covered']:.1%}",
        ]
        for name, score in holdout["methods"].items()
    ]
    yield table("Method, best first", ["Pinball loss", "RMSE", "Bias", f"Covered\nat {service}"], rows)


def _resampling(classes: Summary) -> Iterator[Block]:
    yield "Yount's resampling test, on the data that was fitted: squared error times 10,000."
    if not classes:
        yield "No item has the two different demands that it needs."
        return
    headers = [f"{name}\n{counted(found['items'], 'item')}" for name, found in classes.items()]
    models = next(iter(classes.values()))["models"]
    rows = [[model, *(number(1e4 * found["models"][model]) for found in classes.values())] for model in models]
    yield table("Model, by class", headers, rows)
