"""`twin provision`: choose the stock of every part at every site by formula, and check it in the twin."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from twin.commands.load import PathLike, Source, load
from twin.commands.provision import checks, demand, lists
from twin.commands.provision.formula import Formula, StockList
from twin.commands.provision.items import item_of
from twin.commands.provision.notes import notes_on
from twin.commands.provision.search import OutOfReach, Search
from twin.commands.provision.trials import Trial, Trials
from twin.commands.shown import Result
from twin.commands.workspace import Request, Workspace, produce
from twin.entities.events import Event
from twin.execution.runner import Runner, effort
from twin.reporting import caveats
from twin.reporting.formats import percent
from twin.scenarios.loading import Scenario
from twin.scenarios.model.alternatives import Models, left_aside
from twin.scenarios.model.model import Model
from twin.simulation import run_summary
from twin.simulation.doubts import Doubt
from twin.simulation.intervals import Figure, figure
from twin.simulation.metrics import share_in_fleet
from twin.simulation.requirements import Requirement
from twin.storage import text_files
from twin.storage.folders import numbered_folder
from twin.storage.parquet import write_table
from twin.storage.stored_inputs import Inputs

_EFFORT_FOR_A_CLOSE_CALL = 600_000  # lives, or the like: about a minute on two cores
_LEAST_FOR_A_VERDICT = 20  # replications, where they are that cheap
_MOST_REPLICATIONS = 320


def provision(
    scenario: Source,
    *,
    overrides: Mapping[str, object] | None = None,
    plugins: Iterable[PathLike] = (),
    out: PathLike | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    report: bool = True,
    resume: bool = False,
    raise_limits: float = 1,
) -> Result:
    """Choose a stock list for `provision.at_most.investment` or `provision.at_least.availability`.

    With neither, it is the best list for what is invested today. The result is a run of that list, which is written to
    `stock.csv` and `best.toml`. The arguments are those of `run`.
    """
    request = Request(out, resume, report, workers, cluster, progress)
    scenario = load(scenario, overrides=overrides, plugins=plugins, raise_limits=raise_limits)
    source = Models(scenario)
    base = source.of(scenario)
    prices = np.array([part.spec.costs.unit for part in base.parts])
    budget, target = checks.limits_of(scenario, base, float(lists.owned_today(base).sum(axis=1) @ prices))
    inputs = Inputs(scenario, source.sources)

    def work(workspace: Workspace) -> dict[str, Any]:
        with workspace.runner([base], 2 * scenario.spec.replications) as runner:
            summary = _Provisioning(scenario, source, base, budget, target, runner, workspace.folder).summary()
        return summary | {"data": inputs.data}

    return produce("provision", request, inputs, work)


@dataclass
class _Provisioning:
    """One command's work, from the demand to the files of its list."""

    scenario: Scenario
    source: Models
    base: Model
    budget: Requirement | None
    target: Requirement | None
    runner: Runner
    folder: Path

    def summary(self) -> dict[str, Any]:
        """Choose the list, write its files, and return the summary."""
        base = self.base
        search = self._search()
        trial = None if self.scenario.spec.provision.formula_only else self._chosen_in_the_twin(search)
        stock = trial.stock if trial else self._chosen_by_formula(search.formula)
        today = lists.owned_today(base)
        is_stocked = all(part.spec.stock is not None for part in base.parts)
        summary = {
            **run_summary.heading(base),
            **run_summary.settled(base),
            "replications": len(trial.outcomes) if trial else 0,
            "formula": stock.figures(),
            "corrected": search.is_corrected,
            "today": search.formula.of(today).figures() if is_stocked else None,
            "requirements": self._requirements(stock, search.trials.availability(trial) if trial else None),
            "trials": [self._tried(search, each) for each in search.trials.done.values()],
            **(self._figures(trial, is_stocked) if trial else {}),
            "stock": lists.by_name(base, stock.units),
            "changes": lists.changes(base, today, stock.units),
        }
        self._write(search.formula, stock, trial, summary["changes"])
        notes = list(notes_on(base, search.formula, stock, summary))
        if trial is None:
            return summary | {"warnings": notes + [note for note in base.warnings if not _is_about_stock(note)]}
        notes += caveats.of_run(trial.model, trial.outcomes) + caveats.unsettled(trial.model, trial.outcomes)
        return summary | {"warnings": notes + left_aside(self.scenario)}

    def _search(self) -> Search:
        base = self.base
        if base.spec.history is not None:  # with a stock, only the work of a logged outage counts as its swap time
            base = self.source.of(self.scenario.changed(lists.as_settings(base, lists.owned_today(base))))
        spec = self.scenario.spec
        doubt = Doubt([base] if self.target else [])
        affordable = int(np.clip(_EFFORT_FOR_A_CLOSE_CALL / effort(base), 4, _MOST_REPLICATIONS))
        most = doubt.replications(max(spec.provision.max_replications or affordable, spec.replications))
        least = max(spec.replications, min(_LEAST_FOR_A_VERDICT, most)) if self.target else spec.replications
        replications = doubt.replications(least)
        trials = Trials(self.scenario, self.source, self.base, self.runner, doubt)
        demands = [demand.by_formula(base, index) for index in range(len(base.parts))]
        for index, part in enumerate(base.parts):
            if demand.needs_a_run(base, part):
                demands[index] = demand.as_measured(base, index, demands[index], trials.unlimited(replications))
        assets = np.zeros((len(base.sites), len(base.assets.types)))
        np.add.at(assets, (base.assets.site_of, base.assets.type_of), 1)
        if any(part.effects.exits for part in base.parts):  # the measured demand is that of the assets which stay
            assets *= share_in_fleet([outcome.totals for outcome in trials.unlimited(replications)], base)
        items = [item_of(base, network, own, assets) for network, own in zip(base.networks, demands, strict=True)]
        checks.check_items(self.scenario, base, items)
        prices = np.array([part.spec.costs.unit for part in base.parts])
        formula_of = partial(Formula, prices=prices, assets=assets)
        formula = formula_of(items)
        if self.target is not None:
            checks.check_reach(self.scenario, base, demands, formula, self.target)
        return Search(formula, formula_of, trials, replications, most)

    def _chosen_in_the_twin(self, search: Search) -> Trial:
        budget = self.budget.limit if self.budget else math.inf
        try:
            trial = search.for_target(self.target, budget) if self.target else search.for_budget(budget, self.folder)
        except OutOfReach as reach:
            assert self.target is not None
            why = f"with ample spares, work and waiting still hold the run to {percent(reach.most)}"
            raise checks.out_of_reach(self.scenario, self.target, why) from None
        return search.trials.run(trial.stock, len(trial.outcomes), self.folder)

    def _chosen_by_formula(self, formula: Formula) -> StockList:
        budget = self.budget.limit if self.budget else math.inf
        if self.target is not None:
            stock = formula.cheapest_for(self.target.limit)
            if stock.availability < self.target.limit:
                why = f"the swaps alone hold availability to about {percent(stock.availability)}"
                raise checks.out_of_reach(self.scenario, self.target, why)
            if stock.investment <= budget:
                return stock
        return formula.best_for(budget)

    def _requirements(self, stock: StockList, availability: Figure | None) -> list[dict[str, Any]]:
        spent = Figure(mean=stock.investment, low=stock.investment, high=stock.investment)
        unchecked = Figure(mean=stock.availability, low=None, high=None)
        limits = ((self.target, availability or unchecked), (self.budget, spent))
        return [limit.judged(seen) for limit, seen in limits if limit is not None]

    def _tried(self, search: Search, trial: Trial) -> dict[str, Any]:
        seen = search.trials.availability(trial)
        return {"investment": trial.stock.investment, "replications": len(trial.outcomes), "availability": seen}

    def _figures(self, trial: Trial, is_stocked: bool) -> dict[str, Any]:
        """Those of the list's run; and if the scenario has a stock of its own, those of that too."""
        duration = self.base.horizon - self.base.spec.warmup
        waiting = np.array([each.totals.by_part[1, :, Event.SHORTAGE].sum() for each in trial.outcomes]) / duration
        figures = run_summary.figures(trial.model, trial.outcomes) | {"backorders": figure(waiting)}
        if not is_stocked:
            return figures
        folder = numbered_folder(self.folder, "variants", 0, "base")
        (written,) = self.runner.simulate([self.base], range(self.scenario.spec.replications), [folder])
        return figures | {"base": run_summary.figures(self.base, written)}

    def _write(self, formula: Formula, stock: StockList, trial: Trial | None, changes: list[dict[str, Any]]) -> None:
        base = self.base
        write_table(self.folder / "curve.parquet", pa.table(formula.curve))
        text_files.write_csv(self.folder / "stock.csv", lists.stock_rows(base, lists.owned_today(base), stock.units))
        header = ["action", "part", "quantity", "from", "to", "value"]
        text_files.write_csv(self.folder / "changes.csv", [header, *(change.values() for change in changes)])
        settings = lists.as_settings(base, stock.units) | ({"replications": len(trial.outcomes)} if trial else {})
        Inputs(self.scenario, self.source.sources).write_best(self.folder, settings)


def _is_about_stock(note: str) -> bool:
    """Whether a note on the scenario as written is of its stock and reordering, which the list replaces."""
    return any(words in note for words in ("reorder", "No stock is given"))
