"""What broke a plan, in words."""

from collections.abc import Iterator

from twin.reporting import answers
from twin.reporting.formats import Block, Summary
from twin.reporting.long_tables import long_table
from twin.reporting.run_figures import COSTS

_WORDS = {
    "work": "time at work",
    "travel": "travel",
    "spare": "waiting for spares",
    "crew": "waiting for a crew",
    "window": "waiting for a window",
    "weather": "waiting for the weather",
    "window or weather": "waiting for a window or the weather",
    "derated": "output lost while assets are up",
    "other": "stops that are not for a part's job",
}


def in_words(cause: Summary, summary: Summary) -> str:
    """Such as "waiting for a crew (fitters: 93% busy)"."""
    kind = cause["kind"]
    if kind == "figure":
        return f"none found beyond {answers.figure_name(cause['requirement'], summary)} itself"
    if kind == "load":
        return f"the load on {cause['crew']}"
    if kind == "cost":
        words = f"the cost of {COSTS[cause['cost']]}"
    elif kind == "failures":
        words = f"{'more ' if cause['against'] else ''}failures of {cause['part']}"
    else:
        words = _resource(cause)
    if "waiting" in cause:
        words += f", with more {_resource(cause['waiting'])}"
    is_local = cause["requirement"].startswith(("sites.", "asset_types."))
    is_exact = cause["requirement"].endswith((".fill_rate", ".backorders"))
    return f"{words}, over the whole fleet" if is_local and not is_exact else words


def _resource(cause: Summary) -> str:
    words = _WORDS[cause["kind"]]
    if "crew" in cause:
        load = "none at work" if cause["utilisation"] is None else f"{cause['utilisation']:.0%} busy"
        return f"{words} ({cause['crew']}: {load})"
    if cause.get("part"):
        return f"{words} {'on' if cause['kind'] == 'work' else 'of'} {cause['part']}"
    return words


def sentence(variant: Summary, summary: Summary) -> str:
    """Name the cause of a no-go, after a space. The results of earlier releases have none."""
    if "cause" not in variant or variant["cause"]["kind"] == "figure":
        return ""
    cause = variant["cause"]
    if cause["condition"] == "nominal":
        return f" The main cause is {in_words(cause, summary)}."
    return f" Under {answers.named(cause['condition'])} the main cause is {in_words(cause, summary)}."


def tables(summary: Summary) -> Iterator[Block]:
    """Tabulate the cause under each condition that breaks a plan. One that only repeats nominal's is left out."""
    rows = []
    for name, variant in summary["variants"].items():
        causes = {label: case["cause"] for label, case in variant["conditions"].items() if "cause" in case}
        words = {label: in_words(cause, summary) for label, cause in causes.items()}
        rows += [
            [name, label, each] for label, each in words.items() if label == "nominal" or each != words.get("nominal")
        ]
    if rows:
        yield long_table("No-go", ["Condition", "Main cause"], rows, "by plan", "causes", justify="left")
