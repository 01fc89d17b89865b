"""One entry in the list of things to do."""

from dataclasses import dataclass
from typing import Any

from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel


@dataclass(frozen=True, kw_only=True)
class Action:
    """One thing to do, with the reason in words. `due` is in time units from the log's start."""

    action: str
    part: str
    asset: str | None = None
    position: str | None = None
    site: str | None = None  # where the work is done, or the units are needed
    due: float
    quantity: int = 1
    reason: str


def action_at(model: Model, part: PartModel, index: int, **fields: Any) -> Action:
    """The action at one of the part type's positions."""
    assets = model.assets
    asset = part.positions.asset[index]
    label = assets.labels(part.name, asset)[part.positions.slot[index]]
    site = model.sites.names[assets.site_of[asset]] if model.sites.names else None
    return Action(part=part.name, asset=assets.names[asset], position=label, site=site, **fields)


def rounded(value: float) -> str:
    """An age or a time, as a reason shows it."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
