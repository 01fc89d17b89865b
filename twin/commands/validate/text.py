"""The summary of `twin validate`, for the terminal."""

import math
from collections.abc import Iterator

from twin.commands.validate.verdict import PATTERNS, is_inside
from twin.reporting.answers import unit_of
from twin.reporting.formats import Block, Summary, interval, number, plural, table
from twin.reporting.logs import moment
from twin.reporting.long_tables import long_table
from twin.scenarios.errors import counted, listing

_FEW_FAILURES = 15  # of a part type, over all cuts
_ANSWERS = {
    "good": "Good: built from the past alone, the twin behaved like this fleet.",
    "doubtful": "Doubtful: the log does not show that the twin behaves like this fleet.",
    "poor": "Poor: the twin does not behave like this fleet.",
}


def heading(summary: Summary) -> str:
    """What was done."""
    ahead = f"{summary['horizon']:,.6g} {plural(unit_of(summary))}"
    runs = counted(summary["replications"], "replication")
    done = f"{counted(len(summary['cuts']), 'cut')}, each run on for {ahead} in {runs}"
    return f"{summary['name']}: {done if summary['cuts'] else 'no cut could be tested'}"


def answer(summary: Summary) -> str:
    """The verdict in a sentence."""
    return _ANSWERS[summary["verdict"]]


def blocks(summary: Summary) -> Iterator[Block]:
    """The verdict and its reasons, then the counts, the patterns and the part types."""
    yield heading(summary)
    yield "\n".join([answer(summary), *findings(summary)])
    yield from counts(summary)
    yield from patterns(summary)
    yield from parts(summary)


def findings(summary: Summary) -> list[str]:
    """A line for each reason. A good verdict has its limit in their place."""
    lines = summary["findings"] or ["It was tested under the log's own practice, and not under any new policy."]
    few = [name for name, part in summary["parts"].items() if part["real"] < _FEW_FAILURES]
    if few and summary["verdict"] == "good":
        lines = [*lines, f"Only the total is shown to be right. {listing(few, 5)}: too few failures to judge apart."]
    if summary["verdict"] == "good" and sum(not is_inside(cut) for cut in summary["cuts"]) > 1:
        lines = [*lines, "Two counts lay outside their range, but not both by enough to count against it."]
    return [f"- {line}" for line in lines]


def whole(count: float) -> str:
    """A count of failures."""
    return f"{count:,.0f}"


def _counts_inside(cut: Summary) -> str:
    return f"{math.ceil(cut['low']):,} to {max(math.floor(cut['high']), math.ceil(cut['low'])):,}"


def _mark(figure: Summary) -> str:
    return "✓" if is_inside(figure) else "✗"


def counts(summary: Summary) -> Iterator[Block]:
    """The failures after each cut, and the error of each way to forecast them."""
    cuts = summary["cuts"]
    errors = summary["errors"]
    rows = [
        [moment(cut["cut"]), f"{whole(cut['real'])} {_mark(cut)}", whole(cut["median"]), _counts_inside(cut)]
        + [whole(cut[key]) for key in ("plain", "last_stretch")]
        for cut in cuts
    ]
    if errors["twin"] is not None:
        rows.append(
            ["Error", "", f"{errors['twin']:.0%}", "", f"{errors['plain']:.0%}", f"{errors['last_stretch']:.0%}"]
        )
    if cuts:
        yield table("Failures after", ["Real", "Twin", "90% range", "Plain\nmodel", "Stretch\nbefore"], rows)
        effects = cuts[-1]["effects"]
        found = f"the {'effects' if effects[1:] else 'effect'} {listing(effects, 6)}" if effects else "no effects"
        yield f"At the last cut the twin had {found}. The plain model has none, and takes parts of unknown age as new."


def patterns(summary: Summary) -> Iterator[Block]:
    """How the failures fall and how long they last, real beside simulated."""
    rows = []
    for name, figure in summary["patterns"].items():
        show = "{:.0%}".format if name == "worst_tenth" else number
        rows.append([PATTERNS[name].label, f"{show(figure['real'])} {_mark(figure)}"])
        rows[-1] += [show(figure["median"]), interval(figure, show)]
    if rows:
        yield table("Pattern", ["Real", "Twin", "90% range"], rows)
        yield (
            f"A period is {summary['period']:,.6g} {plural(unit_of(summary))}. Failures that come by chance alone have "
            "a variance over mean of 1. Even a sound twin misses one range in ten."
        )


def parts(summary: Summary) -> Iterator[Block]:
    """The part types that fail most or are missed most, if there are several."""
    ranked = sorted(summary["parts"].items(), key=lambda item: item[1]["misses"] < 3)
    rows = [[name, whole(part["real"]), whole(part["median"]), str(part["misses"])] for name, part in ranked]
    if len(rows) > 1:
        order = "those missed at three cuts or more first, then by failures"
        yield long_table("Over all cuts,\nwhich overlap", ["Real", "Twin", "Cuts missed"], rows, order)
