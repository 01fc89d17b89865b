"""The summary of `twin stress`, in words and tables."""

from collections.abc import Iterator

from twin.commands.stress import cause_text
from twin.reporting import answers, downtime, run_figures, subfleets
from twin.reporting.answers import named
from twin.reporting.formats import Block, Summary, interval, number, percent, plural, table
from twin.scenarios.errors import counted, listing

MARKS = {"go": "✓", "met": "✓", "no-go": "✗", "broken": "✗", "unclear": "?"}
_FACTORS = {
    "life": "lives",
    "usage": "usage",
    "lead_time": "lead times",
    "repair_time": "repair times",
    "transit": "transit times",
    "swap_time": "swap times",
    "crew": "crew",
    "travel": "travel times",
    "access": "access limit",
    "missed_windows": "missed windows",
}
_BEST_FIRST = ("go", "unclear", "no-go")
_VARIANTS_ACROSS = 4  # in one table


def factor_name(factor: str) -> str:
    """The words for a factor, or nothing for a key of a condition that is not one."""
    section, _, trade = factor.partition(".")
    return f"crew of {trade}" if section == "crews" else _FACTORS.get(factor, "")


def level(factor: str, value: float) -> str:
    """Write a factor's level as a percentage, such as "-12%" for lives or "20%" for missed windows."""
    if factor == "missed_windows":
        change = 100 * value
        sign = ""
    else:
        change = 100 * (value - 1)
        sign = "+"
    decimals = 1 if abs(change) < 20 else 0
    return f"{change:{sign}.{decimals}f}%".replace(".0%", "%")


def condition(factors: Summary, summary: Summary) -> str:
    """Describe a condition in words, such as "lives -10% from day 100"."""
    words = [f"{factor_name(key)} {level(key, value)}" for key, value in factors.items() if factor_name(key)]
    if closed := factors.get("closed_supply"):
        words.append(f"nothing delivered to {listing(closed)}")
    times = [f"{key} {answers.unit_of(summary)} {factors[key]:,.6g}" for key in ("from", "until") if key in factors]
    return " ".join([", ".join(words) or "all as planned", *times])


def nominal(variant: Summary) -> Summary:
    """Return the variant's figures when it is not stressed."""
    case: Summary = variant["conditions"]["nominal"]
    return case


def _cost(variant: Summary) -> float:
    return float(nominal(variant)["metrics"]["cost_rate"]["mean"])


def _conditions_with(variant: Summary, verdict: str) -> list[str]:
    return [name for name, case in variant["conditions"].items() if case["verdict"] == verdict]


def _when_it_fails(variant: Summary) -> str:
    names = _conditions_with(variant, "no-go")
    return "even unstressed" if "nominal" in names else f"under {named(*names)}"


def _when_unclear(variant: Summary) -> str:
    return f"under {named(*_conditions_with(variant, 'unclear'))}"


def chosen(summary: Summary) -> str:
    """Name the variant to recommend: by best verdict, then by fewest conditions failed, then by lowest cost."""

    def rank(name: str) -> tuple[int, int, float]:
        variant = summary["variants"][name]
        return _BEST_FIRST.index(variant["verdict"]), len(_conditions_with(variant, "no-go")), _cost(variant)

    return str(min(summary["variants"], key=rank))


def _against_base(summary: Summary) -> bool:
    """Whether the only requirement is to do as well as base."""
    return all(each["key"].startswith("over_base") for each in summary["requirements"])


def answer(summary: Summary) -> str:
    """Say in a sentence or two which plan holds, and what is wrong with a cheaper one."""
    variants = summary["variants"]
    name = chosen(summary)
    best = variants[name]
    if best["verdict"] == "no-go":
        nearest = "comes nearest, and " if len(variants) > 1 else ""
        return (
            f"No plan holds. {named(name)} {nearest}fails {_when_it_fails(best)}.{cause_text.sentence(best, summary)}"
        )
    if best["verdict"] == "unclear":
        return f"No plan is shown to hold. {named(name)} is too close to call {_when_unclear(best)}."
    passing = sum(each["verdict"] == "go" for each in variants.values())
    if _against_base(summary) and passing == 1 and name == "base":
        if len(variants) > 1:
            return "No other plan is shown to do as well as base."
        return "There is only base, and no requirement."
    words = _what_passes(summary, name, passing)
    cheapest = min(variants, key=lambda each: _cost(variants[each]))
    if _cost(variants[cheapest]) >= _cost(best):
        return f"{words}."
    return f"{words}. {_why_not(cheapest, variants[cheapest], best)}.{cause_text.sentence(variants[cheapest], summary)}"


def _what_passes(summary: Summary, name: str, passing: int) -> str:
    variants = summary["variants"]
    if passing > 1 and _cost(variants[name]):
        return f"{named(name)} is the cheapest of {passing} plans that pass"
    if passing > 1:
        return f"{passing} plans pass"
    only = "Only " if len(variants) > 1 else ""
    holds = "does as well as base" if _against_base(summary) and name != "base" else "holds"
    return f"{only}{named(name)} {holds} under every condition"


def _why_not(name: str, cheaper: Summary, best: Summary) -> str:
    saving = 1 - _cost(cheaper) / _cost(best)
    flaw = f"fails {_when_it_fails(cheaper)}" if cheaper["verdict"] == "no-go" else "is too close to call"
    return f"{named(name)} is {saving:.1%} cheaper unstressed, but {flaw}"


def wanted(requirement: Summary, summary: Summary) -> str:
    """Put a requirement into words: its figure, and then its limit."""
    return f"{answers.figure_name(requirement['key'], summary)} {answers.limit_of(requirement)}"


def verdicts(summary: Summary) -> Block:
    """Tabulate each plan's verdict, with the conditions that keep it from passing."""

    def why(variant: Summary) -> str:
        if variant["verdict"] == "go":
            return ""
        if _conditions_with(variant, "no-go"):
            return f"fails {_when_it_fails(variant)}"
        return f"too close {_when_unclear(variant)}"

    rows = [
        [name, f"{MARKS[each['verdict']]} {each['verdict']}", why(each)] for name, each in summary["variants"].items()
    ]
    return table("Plan", ["Verdict", ""], rows, justify="left")


def _in_groups(names: list[str]) -> list[list[str]]:
    return [names[start : start + _VARIANTS_ACROSS] for start in range(0, len(names), _VARIANTS_ACROSS)]


def requirement_tables(summary: Summary) -> Iterator[Block]:
    """Tabulate each requirement's figure, with the conditions down and a few variants across."""
    variants = summary["variants"]
    for index, requirement in enumerate(summary["requirements"]):
        show = answers.shows(requirement["key"])
        title = f"{answers.figure_name(requirement['key'], summary)},\n{answers.limit_of(requirement)}"
        for names in _in_groups(list(variants)):
            rows = []
            for label in summary["conditions"]:
                judged = [variants[name]["conditions"][label]["requirements"][index] for name in names]
                rows.append([label, *(f"{show(each['figure']['mean'])} {MARKS[each['verdict']]}" for each in judged)])
            yield table(title, names, rows)


def breaking_point(variant: Summary, factor: str, with_interval: bool = False) -> str:
    """Say at what level of this factor the variant breaks, or how far it holds."""
    if factor in variant["holds_to"]:
        return f"holds to {level(factor, variant['holds_to'][factor])}"
    if factor not in variant["breaking_points"]:
        return "-"
    point = variant["breaking_points"][factor]
    if point is None:
        return "fails already"
    if not with_interval or point["low"] is None:
        return level(factor, point["mean"])
    near, far = sorted(
        (point["low"], point["high"]), reverse=factor.partition(".")[0] in ("life", "access", "crew", "crews")
    )
    return f"{level(factor, point['mean'])} ({level(factor, near)} to {level(factor, far)})"


def breaking_point_tables(summary: Summary) -> Iterator[Block]:
    """Tabulate the breaking points, with the factors down and a few variants across."""
    variants = dict(summary["variants"])
    if _against_base(summary):
        del variants["base"]
    searched = dict.fromkeys(key for each in variants.values() for key in each["breaking_points"])
    factors = [key for key in _FACTORS if key in searched] + [key for key in searched if key not in _FACTORS]
    if not factors:
        return
    for names in _in_groups(list(variants)):
        rows = [[factor_name(key), *(breaking_point(variants[name], key) for name in names)] for key in factors]
        yield table("Breaks at", names, rows)


def _year_or_stretch(summary: Summary) -> str:
    is_year = summary["calendar_year"] and abs(summary["year"] / summary["calendar_year"] - 1) < 0.05
    return "year" if is_year else f"stretch of {summary['year']:,.4g} {plural(answers.unit_of(summary))}"


def _bad_year_header(summary: Summary) -> str:
    return "In a bad\nyear" if _year_or_stretch(summary) == "year" else "In a bad\nstretch"


def costs(summary: Summary) -> Block:
    """Tabulate each plan's unstressed cost per time unit and availability, on average and in a bad year."""
    rows = []
    for name, variant in summary["variants"].items():
        case = nominal(variant)
        rows.append(
            [
                name,
                number(_cost(variant), 4),
                interval(case["metrics"]["cost_rate"]),
                number(case["bad_year"]["metrics.cost_rate"]["mean"], 4),
                percent(case["metrics"]["availability"]["mean"]),
                percent(case["bad_year"]["metrics.availability"]["mean"]),
            ]
        )
    bad = _bad_year_header(summary)
    return table("Unstressed", [answers.cost_label(summary, "\n"), "95% interval", bad, "Available", bad], rows)


def dearest(summary: Summary) -> Iterator[Block]:
    """Tabulate each plan under the condition that costs it most, unless there are no costs."""
    variants = summary["variants"]
    if not any(_cost(variant) for variant in variants.values()):
        return
    rows = []
    for name, variant in variants.items():
        label, case = max(variant["conditions"].items(), key=lambda item: item[1]["metrics"]["cost_rate"]["mean"])
        rows.append(
            [
                name,
                label,
                number(case["metrics"]["cost_rate"]["mean"], 4),
                number(case["bad_year"]["metrics.cost_rate"]["mean"], 4),
                percent(case["metrics"]["availability"]["mean"]),
                percent(case["bad_year"]["metrics.availability"]["mean"]),
            ]
        )
    bad = _bad_year_header(summary)
    yield table("At its dearest", ["Condition", answers.cost_label(summary, "\n"), bad, "Available", bad], rows)


def footnote(summary: Summary) -> str:
    """Say what a bad year means, and how much simulation the figures rest on."""
    words = f"Bad means that only one {_year_or_stretch(summary)} in twenty is worse."
    years = summary["replications"] * round((summary["horizon"] - summary["warmup"]) / summary["year"])
    if years < 40:
        words += f" That is judged from only {years}, so it is rough."
    most = max(case["replications"] for each in summary["variants"].values() for case in each["conditions"].values())
    if most > summary["replications"]:
        words += f" Close calls had up to {counted(most, 'replication')}."
    return words


def by_subfleet(summary: Summary) -> Iterator[Block]:
    """Tabulate the asset types and the sites under each condition, for the chosen plan."""
    name = chosen(summary)
    return subfleets.side_by_side(summary["variants"][name]["conditions"], name)


def blocks(summary: Summary) -> Iterator[Block]:
    """Yield the paragraphs and tables that the terminal shows, in order."""
    yield run_figures.heading(summary)
    yield answer(summary)
    yield verdicts(summary)
    yield from cause_text.tables(summary)
    yield from requirement_tables(summary)
    yield from breaking_point_tables(summary)
    yield from downtime.side_by_side(summary["variants"][chosen(summary)]["conditions"], chosen(summary))
    yield from by_subfleet(summary)
    yield costs(summary)
    yield from dearest(summary)
    yield footnote(summary)
    rows = [[name, condition(factors, summary)] for name, factors in summary["conditions"].items()]
    yield table("Condition", ["What the planner is not told"], rows[1:], justify="left")
