"""What `twin fit` shows of all part types together: what fails most, and on which assets."""

import itertools
from collections import Counter
from collections.abc import Iterator

from twin.commands.fit.effects_text import modelled
from twin.reporting.formats import Block, Summary, number, table
from twin.reporting.long_tables import long_table
from twin.scenarios.errors import counted

_MOST_CAUSES = 10
_PROBLEMS = {"column": "groups differ", "trend": "trend", "repairs": "repairs", "form": "fits badly"}


def pareto(parts: Summary) -> list[tuple[str, int]]:
    """The failures of each part type, or of each of its modes, the most first."""
    failures = Counter[str]()
    for name, part in parts.items():
        modes = [item for each in (part, *part.get("groups", {}).values()) for item in each.get("modes", {}).items()]
        for mode, fit in modes:
            failures[f"{name}: {mode}" if len(parts) > 1 else mode] += fit["failures"]
        if not modes:
            failures[name] += part["failures"]
    return [(cause, count) for cause, count in failures.most_common() if count]


def pareto_table(parts: Summary) -> Iterator[Block]:
    """The commonest causes with their running share, if there is more than one."""
    causes = pareto(parts)
    if len(causes) > 1:
        total = sum(count for _, count in causes)
        running = itertools.accumulate(count for _, count in causes)
        rows = [
            [cause, f"{count:,}", f"{count / total:.0%}", f"{so_far / total:.0%}"]
            for (cause, count), so_far in zip(causes[:_MOST_CAUSES], running, strict=False)
        ]
        yield table("What fails most", ["Failures", "Share", "So far"], rows)


def best_age(best: Summary | None) -> list[str]:
    """A `replacement` as two cells: the age, and the saving or else that it is unsafe."""
    if not best:
        return ["-", ""]
    age = "never" if best["age"] is None else number(best["age"])
    if not best.get("safe", True):
        return [age, "unsafe"]
    return [age, f"{best['saving']:.0%}" if best["saving"] else ""]


def ranking(parts: Summary) -> Iterator[Block]:
    """A row for each part type, with those that fail most first."""
    ranked = sorted(parts.items(), key=lambda item: -item[1]["failures"])
    ranked = [(name, modelled(part)) for name, part in ranked]
    total = max(sum(part["failures"] for part in parts.values()), 1)
    running = itertools.accumulate(part["failures"] for _, part in ranked)
    costed = any(part["replacement"] for part in parts.values())
    rows = []
    for (name, part), so_far in zip(ranked, running, strict=True):
        fit = part.get("adjusted", part)
        row = [name, f"{part['failures']:,}", f"{so_far / total:.0%}", number(fit["shape"]), number(fit["mean_life"])]
        if costed:
            row += best_age(part["replacement"])
        problems = [_PROBLEMS[each["kind"]] for each in part.get("misfits", ())]
        rows.append([*row, "not fitted" if fit["mean_life"] is None else next(iter(problems), "")])
    headers = ["Failures", "So far", "Shape", "Mean life", *(["Best age", "Saving"] if costed else []), "Look out"]
    yield long_table("Part, by failures", headers, rows, "most failures first")
    if found := Counter(effect for part in parts.values() for effect in part.get("effects", ())):
        each = ", ".join(f"{effect} in {counted(count, 'part type')}" for effect, count in found.most_common())
        yield f"The lives are adjusted for the effects that the log shows: {each}."


def bad_actors(parts: Summary, most: int) -> Iterator[Block]:
    """The assets that fail more than chance explains, by how many failures more."""
    listed = [(name, each) for name, part in parts.items() for each in part.get("bad_actors", ())]
    listed.sort(key=lambda item: item[1]["expected"] - item[1]["failures"])
    rows = [[each["asset"], name, f"{each['failures']:,}", number(each["expected"], 2)] for name, each in listed[:most]]
    if rows:
        more = f" ({len(rows)} of {len(listed):,})" if len(rows) < len(listed) else ""
        yield table(f"Assets that fail more\nthan chance explains{more}", ["Part", "Failures", "Expected"], rows)
    elif any("bad_actors" in part and part["failures"] for part in parts.values()):
        yield "No single asset can be named as failing more than chance explains."
