"""The summary of `twin compare`, for the terminal."""

from collections.abc import Iterator

from twin.reporting import downtime, run_figures, subfleets
from twin.reporting.answers import against, cost_label, money, named, priced, unit_of
from twin.reporting.formats import Block, Summary, interval, number, percent, signed, table
from twin.reporting.long_tables import long_table, parts_that_matter

_MOST_VARIANTS = 60  # in the table


def blocks(summary: Summary) -> Iterator[Block]:
    """Yield the paragraphs and tables that the terminal shows, in order."""
    yield run_figures.heading(summary)
    yield answer(summary)
    yield from tables(summary)
    yield from downtime.side_by_side(shown_variants(summary))


def shown_variants(summary: Summary) -> dict[str, Summary]:
    """Base and as many others as a table has room for, with the cheapest first."""
    variants = summary["variants"]
    ranked = sorted(variants, key=lambda name: variants[name]["metrics"]["cost_rate"]["mean"])
    return {name: variants[name] for index, name in enumerate(ranked) if index < _MOST_VARIANTS or name == "base"}


def tables(summary: Summary) -> Iterator[Block]:
    """Yield the variants' costs and availability, in all and by asset type and site."""
    variants = summary["variants"]
    shown = list(shown_variants(summary))
    by_subfleet = subfleets.side_by_side({name: variants[name] for name in shown})
    if not _has_costs(summary):
        yield from _tables_without_costs(summary, shown)
        yield from by_subfleet
        return
    yield _cost_table(summary, shown)
    yield from _output_and_present_cost(summary, shown)
    yield from _ages(summary)
    yield from by_subfleet
    if len(shown) < len(variants):
        yield f"summary.json has all {len(variants):,}."
    if summary["friedman"]:
        yield _friedman(summary)


def _has_costs(summary: Summary) -> bool:
    return any(variant["metrics"]["cost_rate"]["mean"] for variant in summary["variants"].values())


def _cost_table(summary: Summary, names: list[str]) -> Block:
    headers = [cost_label(summary, "\n"), "Over\nbase", "95% interval"]
    if summary["assets"]:
        headers.append("Available")
    rows = []
    for name in names:
        variant = summary["variants"][name]
        mark = "* " if name in summary["best"] else "  "
        row = [mark + name, number(variant["metrics"]["cost_rate"]["mean"], 4)]
        if name == "base":
            row += ["", ""]
        else:
            difference = variant["difference"]["cost_rate"]
            row += [signed(difference["mean"]), interval(difference, signed)]
        if summary["assets"]:
            row.append(percent(variant["metrics"]["availability"]["mean"]))
        rows.append(row)
    return table("Variant\n(* may be the cheapest)", headers, rows)


def _ages(summary: Summary) -> Iterator[Block]:
    """The replacement ages in which the variants that may be cheapest differ from base, as at their last review."""
    variants = summary["variants"]

    def age(name: str, part: str) -> float | None:
        found: float | None = variants[name]["planner"].get(part, {}).get("last", {}).get("replacement_age")
        return found

    rows = [
        [name, part, number(own)]
        for name in summary["best"]
        for part in variants[name]["planner"]
        if (own := age(name, part)) is not None and own != age("base", part)
    ]
    if rows:
        yield long_table("Variant", ["Part", "Replaced at age"], rows, "the cheapest first", "ages")


def _output_and_present_cost(summary: Summary, names: list[str]) -> Iterator[Block]:
    """Each is shown only if it says more than the availability and the cost rate do."""
    variants = [summary["variants"][name] for name in names]
    columns = {}
    if any(run_figures.output(each["metrics"]) for each in variants):
        columns["Output"] = [percent(each["metrics"]["output"]["mean"]) for each in variants]
    if any(run_figures.present_cost(each, summary) for each in variants):
        costs = [each["metrics"]["present_cost"] for each in variants]
        columns[priced("Present cost", summary)] = [number(each["mean"]) for each in costs]
        columns["95% interval"] = list(map(interval, costs))
    if columns:
        yield table("Variant", list(columns), list(zip(names, *columns.values(), strict=True)))


def _tables_without_costs(summary: Summary, names: list[str]) -> Iterator[Block]:
    """With no costs, variants can still differ in availability and in how well they forecast."""
    availability = {name: summary["variants"][name]["metrics"]["availability"]["mean"] for name in names}
    if any(share != 1 for share in availability.values()):
        yield table("Variant", ["Available"], [[name, percent(share)] for name, share in availability.items()])
    yield from _output_and_present_cost(summary, names)
    errors = []
    for part in parts_that_matter(summary["variants"]["base"]["parts"]):
        for name, variant in summary["variants"].items():
            forecast = variant["planner"].get(part, {}).get("forecast")
            if forecast:
                rmse = forecast["rmse"]
                errors.append([name, part, forecast["method"], number(rmse["mean"]), interval(rmse)])
    if errors:
        headers = ["Part", "Forecast by", "RMSE", "95% interval"]
        yield long_table("Variant", headers, errors, "by part", "forecasts")


def answer(summary: Summary) -> str:
    """Say in a sentence which variant is cheapest, by how much, and which others may be as cheap."""
    if not _has_costs(summary):
        return "There are no costs to compare."
    first, *tied = summary["best"]
    variants = summary["variants"]
    cost = variants[first]["metrics"]["cost_rate"]
    rate = f"{money(cost['mean'], summary, 4)} per {unit_of(summary)}"
    if len(variants) == 1:
        if cost["low"] is not None:
            rate += f" (95% interval {interval(cost)})"
        return f"It costs {rate}. Add [variants] or a [grid] to compare it with."
    if len(tied) + 1 == len(variants):
        return f"None of the {len(variants)} variants can be told from the cheapest."
    words = f"{named(first)} {'comes out' if tied else 'is the'} cheapest, at {rate}"
    if first != "base":
        base = variants["base"]["metrics"]["cost_rate"]["mean"]
        words += f", {against(variants[first]['difference']['cost_rate'], base, named('base'), summary)}"
    if tied:
        words += f"; {named(*tied)} cannot be told from it"
    return f"{words}."


def _friedman(summary: Summary) -> str:
    p_value = summary["friedman"]["p_value"]
    found = "the variants rank differently" if p_value < 0.05 else "no sign that the variants rank differently"
    size = "< 0.001" if p_value < 0.001 else f"= {p_value:.3f}"
    return f"Friedman's test: {found} (p {size})."
