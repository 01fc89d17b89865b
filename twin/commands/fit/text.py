"""The summary of `twin fit`, for the terminal."""

from collections.abc import Iterator

from twin.commands.fit import effects_text, fleet_text
from twin.reporting.formats import Block, Summary, interval, number, plural, table
from twin.scenarios.errors import counted, listing

MOST_IN_FULL = 8  # part types; with more, each gets only a row
_QUANTITIES = {"shape": "Shape", "scale": "Scale", "b10": "B10 life (10% failed)", "mean_life": "Mean life"}
_MOST_ROWS = 12  # groups or modes


def heading(summary: Summary) -> str:
    """What was read, and in which unit its ages are."""
    unit = f", with ages in {plural(summary['time_unit'])}" if summary["time_unit"] else ""
    kind = "a life table" if summary["layout"] == "lives" else f"a log of {summary['layout']}"
    return f"{summary['name']}: read as {kind}{unit}"


def blocks(summary: Summary) -> Iterator[Block]:
    """What fails most and where, and then each part type; or if they are many, a ranked table of them."""
    yield heading(summary)
    parts = summary["parts"]
    if len(parts) > MOST_IN_FULL:
        yield from fleet_text.ranking(parts)
    else:
        yield from fleet_text.pareto_table(parts)
        for name, part in parts.items():
            yield from of_part(name, part, summary)
    yield from fleet_text.bad_actors(parts, most=5)


def of_part(name: str, part: Summary, summary: Summary) -> Iterator[Block]:
    """The life of one part type, with any effects, and how its failures recur."""
    head = f"{name}: {counted(part['failures'], 'failure')} and {counted(part['suspensions'], 'suspension')}"
    if effects_text.is_adjusted(part):
        yield head
        yield from effects_text.introduction(part, summary)
        head = f"The life, adjusted for {listing(part['adjusted']['allows_for'] or ['failures on one date'], 7)}"
    yield from _model(head, effects_text.modelled(part))
    yield from effects_text.as_scenario(name, part)
    if "stages" in part:
        yield from _stages(part["stages"])
    if "compare" in part:
        yield from _comparison(part["compare"])
    if part.get("mcf"):
        yield from _recurrence(part)


def _model(head: str, part: Summary) -> Iterator[Block]:
    if "groups" in part:
        yield f"{head}, in {counted(len(part['groups']), 'group')}"
        yield from _groups(part["groups"])
    elif "modes" in part:
        yield f"{head}, in {counted(len(part['modes']), 'mode')} that compete"
        yield from _modes(part["modes"])
        yield "\n".join([f"Together they give a mean life of {number(chosen(part)['mean_life'], 4)}.", *remarks(part)])
    elif chosen(part)["mean_life"] is None:
        yield f"{head}\nNot fitted: {chosen(part)['problem']}."
    else:
        yield f"{head}; {chosen(part)['dist'] or 'curve'} by {chosen(part)['estimator']}"
        yield _life(chosen(part))
        if words := "\n".join(remarks(part)):
            yield words
    if "covariates" in part:
        yield _covariates(part["covariates"])


def chosen(part: Summary) -> Summary:
    """The keys of the life that goes with the model that was asked for."""
    life: Summary = part.get("adjusted", part)
    return life


def _life(fit: Summary) -> Block:
    limits = fit["intervals"] or {}
    estimates = {key: (label, fit[key]) for key, label in _QUANTITIES.items()}
    if fit["dist"] == "mixture":
        weak, strong = fit["life"]["of"]
        own = {"share": ("Share that is weak", weak["share"])}
        for kind, life in (("weak", weak), ("strong", strong)):
            own |= {f"{kind}.{key}": (f"{kind.capitalize()} parts, {key}", life[key]) for key in ("shape", "scale")}
        estimates = own | estimates
    rows = [
        [label, number(value, 6 if key in ("shape", "scale") else 4), interval(limits[key]) if key in limits else ""]
        for key, (label, value) in estimates.items()
        if value is not None
    ]
    return table("", ["Estimate", "95% interval"], rows)


def remarks(part: Summary) -> Iterator[str]:
    """Whether it wears out, when it is best replaced, and how far that can be trusted."""
    fit = chosen(part)
    repaired = "restoration" in fit
    if verdict := _wear(fit, repaired, unsafe=bool(part.get("misfits"))):
        yield verdict
    if repaired:
        yield "That is the life of a new part up to its first failure."
    if best := advice(part["replacement"], "overhauled" if repaired else "replaced"):
        yield best
    ages = {"mean life": fit["mean_life"], "best age": not repaired and (part["replacement"] or {}).get("age")}
    if beyond := " and the ".join(name for name, age in ages.items() if age and age > fit["oldest"]):
        yield f"The oldest part seen was {number(fit['oldest'])}, less than the {beyond}: that is an extrapolation."
    if fit["interval_method"]:
        given = ", at the restoration as it stands" if repaired else ""
        if "allows_for" in fit:
            given = ", at the effects as they stand"
        yield f"Intervals: {fit['interval_method']}{given}."


def _wear(fit: Summary, repaired: bool, unsafe: bool) -> str | None:
    shape = (fit["intervals"] or {}).get("shape")
    if unsafe:
        return "The data contradict this model, so it does not show whether the part wears out."
    if not shape or fit["dist"] not in ("weibull", "gamma"):
        return None
    if (shape["low"] or 0) > 1:
        return f"It wears out, so {'an overhaul' if repaired else 'replacing it before it fails'} may pay."
    if shape["high"] is not None and shape["high"] < 1:
        return "It fails most when new, so replacing it early only adds failures."
    return "The data do not show whether it wears out."


def advice(best: Summary | None, done: str = "replaced") -> str | None:
    """A `replacement` in a sentence."""
    if not best:
        return None
    if best["age"] is None:
        words = "At these costs it is best run to failure."
    elif best["saving"] is None:
        words = f"Best {done} at age {number(best['age'])}. Without that, it fails ever more often."
    elif best["saving"] < 0.001:
        words = "At these costs no replacement age saves even 0.1% against running to failure."
    else:
        words = f"Best {done} at age {number(best['age'])}, saving {best['saving']:.1%} against running to failure."
    return words if best.get("safe", True) else f"Unsafe, as the model does not fit: {words[0].lower()}{words[1:]}"


def _shape_and_scale(fit: Summary) -> list[str]:
    limits = (fit["intervals"] or {}).get("shape")
    return [f"{fit['failures']:,}", number(fit["shape"]), interval(limits) if limits else "", number(fit["scale"], 4)]


def _modes(modes: Summary) -> Iterator[Block]:
    ranked = sorted(modes.items(), key=lambda item: -item[1]["failures"])
    rows = [[name, *_shape_and_scale(fit)] for name, fit in ranked[:_MOST_ROWS]]
    yield table("Mode", ["Failures", "Shape", "95% interval", "Scale"], rows)
    if len(rows) < len(modes):
        yield f"summary.json has all {len(modes)} modes."


def _groups(groups: Summary) -> Iterator[Block]:
    ranked = sorted(groups.items(), key=lambda item: -item[1]["failures"])[:_MOST_ROWS]
    headers = ["Failures", "Shape", "95% interval", "Scale", "Mean life"]
    rows = [[name + " *" * fit["borrowed"], *_shape_and_scale(fit), number(fit["mean_life"])] for name, fit in ranked]
    if any(fit["replacement"] for _, fit in ranked):
        headers += ["Best age", "Saving"]
        rows = [row + fleet_text.best_age(fit["replacement"]) for row, (_, fit) in zip(rows, ranked, strict=True)]
    yield table("Group", headers, rows)
    notes = []
    if any(fit["borrowed"] for _, fit in ranked):
        notes.append("* It has few failures, so it borrows from the other groups.")
    if len(rows) < len(groups) or any("modes" in fit for _, fit in ranked):
        notes.append("summary.json has every group, with its modes if there are any.")
    if notes:
        yield "\n".join(notes)


def _covariates(covariates: Summary) -> Block:
    rows = [
        [name, number(each["hazard_ratio"], 4), interval(each, lambda end: number(end, 4)), number(each["at"], 4)]
        for name, each in covariates.items()
    ]
    return table("Covariate", ["Hazard ratio\nfor one more", "95% interval", "The life\nis that at"], rows)


def _recurrence(part: Summary) -> Iterator[Block]:
    rows = [[f"{point['age']:,.10g}", number(point["mcf"]), interval(point)] for point in part["mcf"]]
    yield table("By age", ["Failures for\neach position", "95% interval"], rows)
    lines = []
    if trend := part["trend"]:
        verdict = "unlike" if trend["p_value"] < 0.05 else "in line with"
        chance = "p < 0.001" if trend["p_value"] < 0.001 else f"p = {trend['p_value']:.2g}"
        lines.append(f"Trend: Laplace's statistic is {trend['laplace']:.2f}, {verdict} that of renewals ({chance}).")
    law = part["power_law"]
    if law["shape"] is not None:
        limits = interval(law["intervals"]["shape"])
        lines.append(f"Power law: shape {number(law['shape'])} ({limits}), scale {number(law['scale'], 4)}.")
    repair = part["repair"]
    if repair["restoration"] is None:
        lines.append(f"No restoration is fitted, as {repair['problem']}.")
    else:
        limits = interval(repair["intervals"]["restoration"], "{:.0%}".format)
        age = "its age" if repair["of"] == "all" else "the age since the last work"
        lines.append(f"A repair takes off {repair['restoration']:.0%} ({limits}) of {age}.")
    yield "\n".join(lines)


def _stages(stages: Summary) -> Iterator[Block]:
    head = f"Inspections found {counted(stages['defects'], 'defect')}, which count as suspensions above."
    if stages["problem"]:
        yield f"{head}\nThe two stages are not fitted: {stages['problem']}."
        return
    yield f"{head}\nAs two stages, if an inspection sees {stages['detection'] or 1:.0%} of defects:"
    limits = stages["intervals"] or {}
    rows = [
        [
            f"{label} ({stages[stage]['dist']}), {key}",
            number(stages[stage][key], 4),
            interval(limits[f"{stage}.{key}"]) if f"{stage}.{key}" in limits else "",
        ]
        for stage, label in (("defect", "Time to a defect"), ("delay", "Delay to failure"))
        for key in ("shape", "scale")
    ]
    yield table("", ["Estimate", "95% interval"], rows)


def _comparison(fits: Summary) -> Iterator[Block]:
    costed = any(fit["replacement"] for fit in fits.values())
    rows, declined = [], []
    for label, fit in fits.items():
        if fit["mean_life"] is None:
            declined.append(f"{label} declines: {fit['problem']}.")
            continue
        name = label if label.startswith(fit["estimator"]) else f"{label}: {fit['estimator']}"
        row = [name, *(number(fit[key]) for key in _QUANTITIES), "-" if fit["aic"] is None else f"{fit['aic']:.1f}"]
        if costed:
            row.append("never" if fit["replacement"]["age"] is None else number(fit["replacement"]["age"]))
        rows.append(row)
    if rows:
        yield table("Estimator", ["Shape", "Scale", "B10", "Mean", "AIC", *["Best age"] * costed], rows)
    if declined:
        yield "\n".join(declined)
