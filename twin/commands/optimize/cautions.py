"""What `twin optimize` warns of in its winner."""

import math
from collections.abc import Iterator

from twin.commands.optimize.opening_stock import INVESTMENT, with_charge
from twin.reporting.formats import Summary
from twin.reporting.run_figures import investment


def cautions(summary: Summary, listed: bool) -> Iterator[str]:
    """The notes on a summary's winner. `listed` says whether the settings are those of a `[search]`."""
    summary = with_charge(summary)
    cost = summary["difference"]["cost_rate"]
    availability = summary["difference"]["availability"]
    for limit in summary["requirements"]:
        if limit["verdict"] != "met":
            how = "breaks" if limit["verdict"] == "broken" else "is not shown to meet"
            remedy = "widen the search, ease the limit or add replications"
            if limit["key"] == INVESTMENT:
                remedy = "widen the search or ease the limit"
            if summary["fitted_lives"] and limit["verdict"] == "unclear":
                remedy = "the fitted lives leave that in doubt, so ask for a stricter limit, or get more data"
            yield f"The winner {how} the limit on {limit['key']}; {remedy}."
    at_a_price = any(_may_rule_out_base(limit, summary) for limit in summary["requirements"])
    if not summary["base"]["metrics"]["cost_rate"]["mean"] and not summary["metrics"]["cost_rate"]["mean"]:
        yield "The scenario has no costs, so no setting is cheaper than another; add some."
    elif cost["mean"] > 0 and not at_a_price:
        yield "The winner is dearer than the scenario as written; keep that, unless [search] is meant to rule it out."
    elif cost["mean"] and not at_a_price and (cost["high"] is None or cost["high"] >= 0):
        yield "On fresh random numbers the winner is not shown to be cheaper than the scenario as written."
    if availability["mean"] < -0.01 and all(limit["key"] == INVESTMENT for limit in summary["requirements"]):
        yield (
            f"The winner gives up {-100 * availability['mean']:.1f} points of availability. If that matters more than "
            "the costs say, give a downtime_cost, or a limit such as --at-least availability=0.98."
        )
    for key, searched in summary["search"]["settings"].items():
        ends = searched.get("from"), searched.get("to")
        if listed and ends[0] != ends[1] and summary["best"].get(key) in [end for end in ends if end]:
            yield f"{key} is at an end of its range, so a better value may lie beyond."


def _may_rule_out_base(limit: Summary, summary: Summary) -> bool:
    """Whether the limit may be the reason for a winner that is dearer than the scenario as written."""
    if limit["key"] != INVESTMENT:
        return True
    return not limit.get("at_least", 0) <= investment(summary["base"]) <= limit.get("at_most", math.inf)
