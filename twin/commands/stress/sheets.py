"""The workbook of `twin stress`."""

from twin.commands.stress.conditions import NOMINAL
from twin.reporting import sheets as shared
from twin.reporting.formats import Summary
from twin.reporting.workbook import Sheet
from twin.results import Result


def sheets(result: Result) -> list[Sheet]:
    """Each plan under each condition, its breaking points, and its figures when unstressed."""
    summary = result.summary
    plans = summary["variants"]
    judged = [
        [name, plan["verdict"], condition, *shared.requirement(each, summary), case["replications"]]
        for name, plan in plans.items()
        for condition, case in plan["conditions"].items()
        for each in case["requirements"]
    ]
    breaks = [
        [name, factor, *shared.ends("", at), plan["holds_to"].get(factor), _broken_by(plan, factor, summary)]
        for name, plan in plans.items()
        for factor, at in plan["breaking_points"].items()
    ]
    unstressed = {name: plan["conditions"][NOMINAL] for name, plan in plans.items()}
    return [
        Sheet("Verdicts", ["Plan", "Its verdict", "Condition", *shared.REQUIREMENT, "Replications"], judged),
        Sheet(
            "Breaking points", ["Plan", "Factor", "Breaks at", *shared.LIMITS, "Or holds as far as", "Limit"], breaks
        ),
        *shared.of_runs(unstressed, summary, "Plan, unstressed"),
    ]


def _broken_by(plan: Summary, factor: str, summary: Summary) -> str | None:
    if factor in plan["broken_by"]:
        return shared.label(plan["broken_by"][factor], summary)
    return None if factor in plan["holds_to"] else "fails even unstressed"
