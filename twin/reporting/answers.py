"""Phrases for the commands' answers: names, differences, figures and limits in words."""

from collections.abc import Callable

from twin.reporting.formats import Summary, number, percent
from twin.scenarios.errors import listing
from twin.simulation.requirements import OVER_BASE, is_share


def unit_of(summary: Summary) -> str:
    """The word for the scenario's time unit."""
    return str(summary.get("time_unit") or "time unit")


def money(value: float, summary: Summary, digits: int = 3) -> str:
    """A sum of money, followed by the scenario's currency if it names one."""
    return f"{number(value, digits)} {summary.get('currency') or ''}".strip()


def priced(label: str, summary: Summary) -> str:
    """A header or an axis title for sums of money, with the scenario's currency if it names one."""
    return f"{label} ({summary['currency']})" if summary.get("currency") else label


def cost_label(summary: Summary, space: str = " ") -> str:
    """Such as "Cost per day (EUR)". `space` may break the line in a header."""
    return priced(f"Cost per{space}{unit_of(summary)}", summary)


def named(*names: str) -> str:
    """The names in quotes, as a variant's name may be any words."""
    return listing([f'"{name}"' for name in names], 3)


def against(more: Summary, base: float, name: str, summary: Summary) -> str:
    """A paired difference in cost, in words, against the cost `base` of the variant with this name."""
    if not base:
        return f"{money(more['mean'], summary)} more than {name}"
    share = more["mean"] / base
    words = f"{abs(share):.1%} {'less' if share < 0 else 'more'} than {name}"
    if more["low"] is None:
        return words
    if more["low"] < 0 < more["high"]:
        less = min(-more["low"] / base, 1)
        return f"about the same as {name} (95% interval {less:.1%} less to {more['high'] / base:.1%} more)"
    low, high = sorted(max(more[end] / base, -1) * (-1 if share < 0 else 1) for end in ("low", "high"))
    return f"{words} (95% interval {low:.1%} to {high:.1%})"


CAUSES = {  # of downtime
    "work": "work",
    "travel": "travel",
    "spare": "waiting for a spare",
    "crew": "waiting for a crew",
    "window": "waiting for a window or weather",
    "other": "other stops",
}
_WHOLE = {
    **{f"downtime.by_cause.{cause}": f"downtime from {words}" for cause, words in CAUSES.items()},
    "metrics.planned_share": "share of work that is planned",
    "metrics.present_cost": "present cost",
    "costs.callout": "call-out cost per {unit}",
    "metrics.investment": "investment in opening stock",
    "over_base.cost_rate": "cost over base",
    "over_base.availability": "availability over base",
    "waiting.spare": "jobs waiting for a spare",
    "waiting.crew": "jobs waiting for the crew",
    "waiting.window": "jobs waiting for a window",
    "windows.deferred_rate": "deferrals per {unit}",
    "windows.overrun_rate": "overruns per {unit}",
}
_NOUNS = {
    "cost_rate": "cost per {unit}",
    "failure_rate": "failures per {unit}",
    "planned_rate": "planned replacements per {unit}",
    "defect_rate": "defects per {unit}",
    "order_rate": "orders per {unit}",
    "on_hand": "spares on hand",
    "fill_rate": "fill rate",
    "mtbf": "MTBF",
    "mttr": "MTTR",
    "mean_down_time": "mean down time",
    "at_work": "hands at work",
    "overtime": "hands on overtime",
    "callout_rate": "call-outs per {unit}",
}


def figure_name(key: str, summary: Summary) -> str:
    """Such as "pump failures per day", for parts.pump.failure_rate, or "availability at north"."""
    name = _figure_name(key, summary)
    is_money = key.startswith("costs.") or key.endswith((".cost_rate", ".investment", ".present_cost"))
    return priced(name, summary) if is_money and not is_share(key) else name


def _figure_name(key: str, summary: Summary) -> str:
    if key in _WHOLE:
        return _WHOLE[key].format(unit=unit_of(summary))
    if key.startswith("downtime.by_part."):
        return f"downtime from {key.removeprefix('downtime.by_part.')}"
    section, _, rest = key.partition(".")
    owner, _, noun = (f"{rest}.cost_rate" if section == "costs" else rest).rpartition(".")
    place = ""
    if section == "sites":
        site, _, owner = owner.partition(".parts.")
        place = f" at {site}"
    return f"{owner} {_NOUNS.get(noun, noun).format(unit=unit_of(summary))}{place}".strip()


def shows(key: str) -> Callable[[float], str]:
    """How to write a value of the figure with this dotted key."""
    return "{:+.2%}".format if key in OVER_BASE else percent if is_share(key) else number


def limit_of(requirement: Summary) -> str:
    """A requirement's limit in words, such as "at least 95.00%"."""
    side = "at_most" if "at_most" in requirement else "at_least"
    return f"{side.replace('_', ' ')} {shows(requirement['key'])(requirement[side])}"
