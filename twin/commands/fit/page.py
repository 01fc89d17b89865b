"""The report of `twin fit`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from twin.commands.fit import fleet_text, text
from twin.commands.fit.effects_text import modelled
from twin.reporting import charts
from twin.reporting.answers import priced
from twin.reporting.formats import Summary, interval, number, plural
from twin.reporting.page import NO_CHART_DATA, Chart, Item, Page, Tile
from twin.results import Result, pieces
from twin.scenarios.errors import counted
from twin.scenarios.roles import ONLY_PART

_MOST_CAUSES = 15
_MOST_BAD_ACTORS = 20
_MOST_GROUPS = 4
_SHARES = (1e-5, 1e-4, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99)


def page(result: Result) -> Page:
    """The answer for the part that fails most, what fails and where, and then each part type with its charts."""
    summary = result.summary
    parts = dict(sorted(summary["parts"].items(), key=lambda item: (not _is_fitted(item[1]), -item[1]["failures"])))
    curves, recurrences = (_table(result.path / name) for name in ("curves.parquet", "mcf.parquet"))
    unit = plural(summary["time_unit"] or "")
    sections: dict[str, list[Item]] = {
        "What fails, and where": [*_pareto(parts), *fleet_text.bad_actors(parts, _MOST_BAD_ACTORS)],
        "All part types": list(fleet_text.ranking(parts)) if len(parts) > 1 else [],
    }
    for name, part in list(parts.items())[: text.MOST_IN_FULL]:
        items: list[Item] = list(text.of_part(name, part, summary))
        if recurrences is not None:
            items += _mean_cumulative(part, recurrences[recurrences["part"] == name], unit)
        if _is_fitted(part):
            items += (
                [NO_CHART_DATA]
                if curves is None
                else _by_group(modelled(part), curves[curves["part"] == name], summary)
            )
        sections[f"Part type: {name}"] = items
    name = next(iter(parts))
    part = modelled(parts[name])
    assumptions = [
        "The lives of a part type are independent and alike, but for the groups, covariates and effects shown.",
        "A part that is removed or still running was no more likely to fail than others of its age.",
    ]
    answer = _fit_answer(name, part, unit, len(parts))
    return Page(answer, text.heading(summary), _fit_tiles(part, unit), dict(sections), assumptions)


def _table(file: Path) -> pd.DataFrame | None:
    return pd.concat(pieces(file)) if file.exists() else None


def _is_fitted(part: Summary) -> bool:
    return "groups" in part or text.chosen(part)["mean_life"] is not None


def _fit_answer(name: str, part: Summary, unit: str, count: int) -> str:
    fit = text.chosen(part)
    if not _is_fitted(part):
        return f"No life could be fitted: {fit['problem']}."
    subject = f"{name}, which fails most," if count > 1 else name
    if name == ONLY_PART and count == 1:
        subject = "A part"
    means = sorted(each["mean_life"] for each in part.get("groups", {"": fit}).values() if each["mean_life"])
    ages = " to ".join(dict.fromkeys(map(number, (means[0], means[-1]))))
    lasts = f"{ages} {unit}" if unit else f"to an age of {ages}"
    if "groups" in part:
        return f"{subject} lasts {lasts} on average, depending on its group."
    remarks = [
        each for each in text.remarks(part) if each.startswith(("It ", "The data", "Best", "At these", "Unsafe"))
    ]
    first = " up to its first failure" if "restoration" in fit else ""
    if "repeats" in fit.get("allows_for", ()) and not first:
        first = " after a repair that holds"
    return " ".join([f"{subject} lasts {lasts} on average{first}.", *remarks[-1:]])


def _pareto(parts: Summary) -> Iterator[Chart]:
    causes = fleet_text.pareto(parts)
    if len(causes) > 1:
        total = sum(count for _, count in causes)
        names, counts = zip(*causes[:_MOST_CAUSES], strict=True)
        notes = [
            f"{count:,} ({so_far / total:.0%} so far)" for count, so_far in zip(counts, np.cumsum(counts), strict=True)
        ]
        yield charts.bars("What fails most", names, {"": counts}, charts.axis("Failures"), notes=notes)


def _mean_cumulative(part: Summary, rows: pd.DataFrame, unit: str) -> Iterator[Chart]:
    if len(rows) < 2:
        return
    rows = rows.iloc[np.unique(np.linspace(0, len(rows) - 1, 400).astype(int))]
    ages, mean, low, high = (np.append(0, rows[column]) for column in ("age", "mcf", "low", "high"))
    traces = [*charts.band("95% band", ages, low, high, shape="hv"), charts.line("in the log", ages, mean, shape="hv")]
    law = part["power_law"]
    if law["shape"] is not None:
        smooth = np.linspace(ages[1], ages[-1], 60)
        expected = (smooth / law["scale"]) ** law["shape"]
        traces.append(charts.line("power law", smooth, expected + mean[1] - expected[0], 1))
    yield charts.chart(
        "Mean cumulative failures",
        traces,
        charts.axis(f"Usage since first seen{f', in {unit}' if unit else ''}"),
        charts.axis("Failures for each position", rangemode="tozero"),
        "A straight line is a steady rate. If it goes on curving upwards, repairs do not keep up with age.",
    )


def _by_group(part: Summary, rows: pd.DataFrame, summary: Summary) -> list[Item]:
    if "groups" not in part:
        return list(_curves(part["replacement"], rows, summary, ""))
    largest = sorted(part["groups"].items(), key=lambda item: -item[1]["failures"])[:_MOST_GROUPS]
    return [
        chart
        for name, fit in largest
        for chart in _curves(fit["replacement"], rows[rows["group"] == name], summary, f"{name}: ")
    ]


def _fit_tiles(part: Summary, unit: str) -> list[Tile]:
    fit = text.chosen(part)
    limits = fit["intervals"] or {}
    tiles = []
    for key, label, suffix in (
        ("mean_life", "Mean life", unit),
        ("b10", "10% have failed by", unit),
        ("shape", "Shape", ""),
    ):
        if fit[key] is not None and "groups" not in part:
            ends = interval(limits[key]) if key in limits else ""
            tiles.append(Tile(label, f"{number(fit[key])} {suffix}".strip(), ends and f"95% interval\n{ends}"))
    return [
        *tiles,
        Tile(
            "Failures seen", f"{part['failures']:,}", f"and {counted(part['suspensions'], 'part')} that had not failed"
        ),
    ]


def _paper(shares: object) -> object:
    """The scale on which a Weibull life is a straight line."""
    return np.log(-np.log1p(-np.clip(np.asarray(shares, dtype=float), 1e-12, 1 - 1e-12)))


def _curves(best: Summary | None, rows: pd.DataFrame, summary: Summary, prefix: str) -> Iterator[Chart]:
    curves = {str(name): (own["age"].to_numpy(), own["value"].to_numpy()) for name, own in rows.groupby("curve")}
    if "fitted" not in curves:
        return
    ages, fitted = curves["fitted"]
    unit = plural(summary["time_unit"] or "")
    age = f"Age in {unit}" if unit else "Age"
    traces = (
        charts.band("95% bounds", ages, _paper(curves["low"][1]), _paper(curves["high"][1])) if "low" in curves else []
    )
    traces.append(charts.line("fit", ages, _paper(fitted)) | {"hoverinfo": "skip"})
    modes = sorted((name for name in curves if name.startswith("mode: ")), key=lambda name: -curves[name][1][-1])
    for style, name in enumerate(modes[:4], start=2):
        traces.append(charts.line(name, ages, _paper(curves[name][1]), style) | {"hoverinfo": "skip"})
    digits = 1 if ages[-1] > 20 * ages[0] else 2
    ticks = [float(f"{tick:.{digits}g}") for tick in np.geomspace(ages[0], ages[-1], 11)[1::2]]
    least = curves["observed"][1].min() if "observed" in curves else 0.01
    if "observed" in curves:
        traces.append(
            charts.points("failures", curves["observed"][0], _paper(curves["observed"][1]), 1, size=6)
            | {"hoverinfo": "x"}
        )
    shown = np.asarray(_paper([min(least / 2, 0.008), min(max(fitted.max(), 0.7), 0.999)])).tolist()
    y = charts.axis(
        "Share failed",
        tickvals=np.asarray(_paper(_SHARES)).tolist(),
        ticktext=[f"{100 * share:g}%" for share in _SHARES],
        range=shown,
    )
    caption = (
        "If the fit is good, the failures follow the line."
        if "observed" in curves
        else "These data give no plotting positions."
    )
    caption += " The bounds are those that the data alone allow." * ("low" in curves)
    yield charts.chart(
        f"{prefix}Probability plot",
        traces,
        charts.axis(age, type="log", tickvals=ticks, ticktext=[f"{tick:,.10g}" for tick in ticks]),
        y,
        caption,
        height=380,
    )
    if "cost" in curves and best:
        traces = [charts.line("replacing at this age", *curves["cost"])]
        if best["age"] is not None:
            traces.append(charts.points(f"best: {number(best['age'])}", [best["age"]], [best["cost_rate"]], 2, size=12))
        never = []
        if best["saving"] is not None:
            never.append(charts.rule("running to failure", best["cost_rate"] / (1 - best["saving"]), upright=False))
        caption = "For one position." if best.get("safe", True) else "Unsafe: the data contradict the model behind it."
        y = charts.axis(priced(f"Cost per {unit.removesuffix('s') or 'unit of age'}", summary), rangemode="tozero")
        yield charts.chart(f"{prefix}Cost against replacement age", traces, charts.axis(age), y, caption, shapes=never)
