"""Notes on a part type's settings that are allowed, but that may not do what was meant."""

from collections.abc import Iterator

from twin.policies.estimation.lives import Lives
from twin.policies.lives.hidden_defects import has_defects
from twin.scenarios import schema
from twin.scenarios.errors import FLATTERS, counted, listing
from twin.scenarios.logs.history import PartHistory
from twin.scenarios.model.crews import TeamCosts, crew_labour
from twin.scenarios.model.fleet import Assets
from twin.scenarios.model.parts import PartModel
from twin.scenarios.values import in_all


def on_logged_times(
    key: str, part: schema.Part, history: PartHistory | None, teams: TeamCosts, plans: bool = False
) -> Iterator[str]:
    """Which swap times and costs are the log's. With `plans`, planned work is weighed even if none is stated."""
    if history is None:
        return
    for why, outages in history.stand_in_outages(part).items():
        if any(outages):
            mean = sum(outages) / len(outages)
            yield f"{key}.swap_time.{why} is drawn from {counted(len(outages), 'logged outage')}, of mean {mean:.3g}."
    if costs := history.stand_in_costs(part, crew_labour(part, history, teams)):
        means = listing(
            [f"{kind} {cost:,.2f} ({counted(history.costs[kind].jobs, 'job')})" for kind, cost in costs.items()]
        )
        but = ", less the spare that the scenario prices" * bool(part.costs.model_fields_set & {"unit", "repair"})
        but += ", less the labour that its crews price" * any(team.rate for team in teams)
        yield f"{key}.costs are the log's means{but}: {means}."
    plans = plans or part.inspection is not None or part.replacement != schema.Part().replacement
    if plans and "failure" in costs and "planned" not in {*costs, *part.costs.model_fields_set}:
        yield f"{key}: the log has no cost of planned work, so that is free, which {FLATTERS} it. Give costs.planned."
    timed = "planned" in part.swap_time.model_fields_set or history.planned_outages
    if any(history.failure_outages) and plans and not timed:
        yield (
            f"{key}: no logged outage is of planned work, so that takes no time, which {FLATTERS} it. "
            "Give swap_time.planned."
        )


def on_settings(spec: schema.Spec, model: PartModel, seen: Lives | None, assets: Assets) -> Iterator[str]:
    """Keys that do nothing, or that are left out at a cost. `seen` are the part's lives in the log."""
    name = model.name
    part = model.spec
    key = f"parts.{name}"
    fitments = [each.parts[name] for each in assets.types]
    installed = bool(assets.counts @ assets.per_asset(name))
    if part.learning is not None and part.learning.prior is None and seen is None and installed:
        yield f"{key}.learning has no prior: the planner has no belief until there are failures to fit."
    if seen is not None and seen.defects and part.inspection is None:
        yield (
            f"{key}: the log's defects count as suspensions, so its life is that under the log's inspections. "
            "Add an inspection to simulate them."
        )
    needs_spares = not part.in_place or in_all(part.outside_demand) or part.replacement != schema.Part().replacement
    loses_units = needs_spares and part.lost_share > 0
    buyers = [site for site in spec.sites.values() if site.supplier is None]
    buys = part.reorder is not None or any(name in site.parts and site.parts[name].reorder for site in buyers)
    notes = {
        "reorder and lead_time do nothing while stock is left out, as a spare is then always at hand": (
            part.stock is None and (part.reorder is not None or "lead_time" in part.model_fields_set)
        ),
        "there is no reorder policy, so once the stock is used up it is gone for good": (
            part.stock is not None and not (buys or part.replaces_scrap) and bool(loses_units)
        ),
        "inspections find nothing in a part with a one-stage life; give defect and delay": (
            part.inspection is not None and not (model.truth and any(map(has_defects, model.truth.lives)))
        ),
        "costs.defect is left out, so replacing a defective part is free": (
            part.inspection is not None and part.costs.failure > 0 and "defect" not in part.costs.model_fields_set
        ),
        "costs.failure is left out, so a failure is cheaper than planned work": (
            part.costs.planned > 0
            and "failure" not in part.costs.model_fields_set
            and not (model.modes and all(mode.cost for mode in model.modes))
        ),
        "it is redundant, so its reorder policy prices a shortage by costs.shortage alone, with no downtime": (
            part.reorder is not None
            and getattr(part.reorder.policy.factory, "weighs_costs", False)
            and any(each.labels for each in fitments)
            and not any(each.structure.loss(name) for each in assets.types if each.parts[name].labels)
        ),
        "it has no positions and no outside demand, so it is never needed": not (
            installed or in_all(part.outside_demand) or spec.processes
        ),
    }
    for note, applies in notes.items():
        if applies:
            yield f"{key}: {note}."
