"""`twin optimize`: search for the cheapest settings, and judge the winner on fresh random numbers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from twin import results
from twin.commands.load import PathLike, load
from twin.commands.optimize import space
from twin.commands.optimize.search import AS_WRITTEN, Point, Search
from twin.commands.workspace import Request, Workspace, produce
from twin.execution.runner import Runner, effort
from twin.policies.lives.distributions import Floats
from twin.policies.ranges import Choices, Setting
from twin.reporting import caveats
from twin.scenarios.errors import InputError
from twin.scenarios.loading import Scenario, value_at
from twin.scenarios.model.alternatives import Models
from twin.scenarios.model.model import Model
from twin.scenarios.variants import shown, varied
from twin.simulation import run_summary
from twin.simulation.accounts import Outcome
from twin.simulation.doubts import Doubt
from twin.simulation.requirements import Requirement, requirements_of
from twin.storage.folders import numbered_folder
from twin.storage.parquet import write_table
from twin.storage.stored_inputs import Inputs

_EFFORT_PER_MINUTE = 620_000  # lives, or the like, on two cores
_FIRST_TRIAL = 1_000_000  # the number of the search's first replication, far from those of any run


def optimize(
    scenario: PathLike | Scenario,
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
) -> results.Result:
    """Search the scenario's `[search]`, or its policies' own settings, within the budget and limits of `[optimize]`.

    The result is a run of the winner, which is written to `best.toml`. The arguments are those of `run`.
    """
    request = Request(out, resume, report, workers, cluster, progress)
    scenario = load(scenario, overrides=overrides, plugins=plugins, raise_limits=raise_limits)
    source = Models(scenario)
    spec = scenario.spec
    base = source.of(scenario)
    settings = space.listed(scenario) or space.of_policies(scenario, base)
    if not settings:
        example = '"parts.pump.stock" = { from = 1, to = 9 }'
        raise scenario.error("search", f"no policy has a setting to search; add a [search] with a line like {example}")
    limits = requirements_of(scenario, "optimize", spec.optimize, base)
    budget = spec.optimize.budget or int(np.clip(_EFFORT_PER_MINUTE / effort(base), 30 + 20 * len(settings), 3000))
    inputs = Inputs(scenario, source.sources, optimize={**scenario.document.get("optimize", {}), "budget": budget})

    def work(workspace: Workspace) -> dict[str, Any]:
        folder = workspace.folder
        with workspace.runner([base], budget + 2 * spec.replications) as runner:
            trials = _Trials(scenario, source, settings, limits, runner)
            trials.check_choices()
            search = Search(list(settings.values()), trials.run, trials.allowed, spec.seed)
            point = search.best(budget, trials.rivals())
            if point is None:
                raise trials.refusal
            best = trials.values(point)
            winner = trials.model(point)
            won, written = runner.simulate(
                [winner, base], range(spec.replications), [folder, numbered_folder(folder, "variants", 0, "base")]
            )
            requirements = _judged(limits, winner, won, runner)
        write_table(folder / "trials.parquet", pa.Table.from_pylist(trials.rows))
        inputs.write_best(folder, best)
        summary = {
            **run_summary.heading(winner),
            **run_summary.settled(winner),
            "best": best,
            **run_summary.figures(winner, won),
            "base": run_summary.figures(base, written),
            "difference": run_summary.difference(winner, won, base, written),
            "requirements": requirements,
            "search": {
                "budget": budget,
                "trials": len(trials.tried),
                "settings": {key: _described(each, value_at(scenario.merged, key)) for key, each in settings.items()},
            },
            "data": inputs.data,
        }
        notes = [*caveats.of_run(winner, won), *caveats.unsettled(winner, won), *_cautions(summary, bool(spec.search))]
        return summary | {"warnings": notes}

    return produce("optimize", request, inputs, work)


def _judged(limits: Sequence[Requirement], winner: Model, won: Sequence[Outcome], runner: Runner) -> list[Any]:
    """With fitted lives, a limit is met only if it holds for nearly all the lives that the data allow."""
    doubt = Doubt([winner])
    if limits and doubt.fitted:
        (won,) = runner.simulate([doubt.shared(winner)], range(doubt.replications(2 * len(won))))
    values = run_summary.values(winner, won)
    return [limit.judged(doubt.interval(values[limit.key], limit.most)) for limit in limits]


class _Trials:
    """It turns the search's points into scenarios, runs them, and keeps a row for each trial."""

    def __init__(
        self,
        scenario: Scenario,
        source: Models,
        settings: Mapping[str, Setting],
        limits: Sequence[Requirement],
        runner: Runner,
    ) -> None:
        self._scenario = scenario
        self._source = source
        self._settings = settings
        self._limits = limits
        self._runner = runner
        self._next_replication = _FIRST_TRIAL
        self._allowed: dict[Point, bool] = {}
        self.refusal = scenario.error("search", "no setting can be run")
        self.tried: set[Point] = set()
        self.rows: list[dict[str, Any]] = []

    def rivals(self) -> list[Point]:
        """Return the scenario as written as a point for the final race, unless `[search]` rules it out."""
        inside = not self._scenario.spec.search or all(each.start is not None for each in self._settings.values())
        return [AS_WRITTEN] if inside else []

    def values(self, point: Point) -> dict[str, Any]:
        """Return the value of each setting at this point, by dotted key."""
        if point == AS_WRITTEN:
            written = {key: value_at(self._scenario.merged, key) for key in self._settings}
            return {key: value for key, value in written.items() if value is not None}
        return {key: each.value(place) for (key, each), place in zip(self._settings.items(), point, strict=True)}

    def model(self, point: Point) -> Model:
        """Build the model with this point's settings. Raises `InputError` if they make no scenario."""
        return self._source.of(varied(self._scenario, "search", self.values(point)))

    def allowed(self, point: Point) -> bool:
        """Tell whether the point makes a scenario. Ranges may hold some that do not, such as a min above its max."""
        if point not in self._allowed:
            try:
                self._allowed[point] = bool(self.model(point))
            except InputError as error:
                self._allowed[point] = False
                self.refusal = error
        return self._allowed[point]

    def check_choices(self) -> None:
        """Refuse a listed value that never makes a scenario, as it is a mistake and not to be passed over."""
        random = np.random.default_rng(0)
        settings = list(self._settings.values())
        for index, setting in enumerate(settings):
            if not isinstance(setting, Choices):
                continue
            for value in setting.listed:
                points = random.random((200, len(settings)))
                points[:, index] = setting.place(value)
                if not any(self.allowed(tuple(point)) for point in points.tolist()):
                    raise self.refusal

    def run(self, points: Sequence[Point], count: int) -> Floats:
        """Run the points on `count` new replications, and return what the search's `Trial` describes."""
        models = [self.model(point) for point in points]
        found = []
        runs = self._runner.simulate(models, range(self._next_replication, self._next_replication + count))
        self._next_replication += count
        self.tried.update(points)
        for point, model, outcomes in zip(points, models, runs, strict=True):
            values = run_summary.values(model, outcomes)
            found.append([values["metrics.cost_rate"], *(limit.excess(values[limit.key]) for limit in self._limits)])
            self.rows.append(
                {"replications": count}
                | {key: values[f"metrics.{key}"].mean() for key in ("cost_rate", "availability")}
                | {key: self._table_cell(key, self.values(point).get(key)) for key in self._settings}
            )
        return np.array(found).transpose(0, 2, 1)

    def _table_cell(self, key: str, value: Any) -> float | str | None:
        if self._settings[key].ordered:
            return float(value) if isinstance(value, int | float) else None
        return None if value is None else shown(value)


def _described(setting: Setting, written: Any) -> dict[str, Any]:
    if isinstance(setting, Choices):
        return {"values": setting.listed, "base": written}
    return {"from": setting.low, "to": setting.high, "base": written}


def _cautions(summary: Mapping[str, Any], listed: bool) -> Iterator[str]:
    cost = summary["difference"]["cost_rate"]
    availability = summary["difference"]["availability"]
    for limit in summary["requirements"]:
        if limit["verdict"] != "met":
            how = "breaks" if limit["verdict"] == "broken" else "is not shown to meet"
            remedy = "widen the search, ease the limit or add replications"
            if summary["fitted_lives"] and limit["verdict"] == "unclear":
                remedy = "the fitted lives leave that in doubt, so ask for a stricter limit, or get more data"
            yield f"The winner {how} the limit on {limit['key']}; {remedy}."
    if not summary["base"]["metrics"]["cost_rate"]["mean"] and not summary["metrics"]["cost_rate"]["mean"]:
        yield "The scenario has no costs, so no setting is cheaper than another; add some."
    elif cost["mean"] > 0 and not summary["requirements"]:
        yield "The winner is dearer than the scenario as written; keep that, unless [search] is meant to rule it out."
    elif cost["mean"] and not summary["requirements"] and (cost["high"] is None or cost["high"] >= 0):
        yield "On fresh random numbers the winner is not shown to be cheaper than the scenario as written."
    if availability["mean"] < -0.01 and not summary["requirements"]:
        yield (
            f"The winner gives up {-100 * availability['mean']:.1f} points of availability. If that matters more than "
            "the costs say, give a downtime_cost, or a limit such as --at-least availability=0.98."
        )
    for key, searched in summary["search"]["settings"].items():
        ends = searched.get("from"), searched.get("to")
        if listed and ends[0] != ends[1] and summary["best"].get(key) in [end for end in ends if end]:
            yield f"{key} is at an end of its range, so a better value may lie beyond."
