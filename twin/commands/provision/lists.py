"""Today's stock list, the keys that put another in force, and the way from one to the other."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.policies.provisioning.pipelines import Counts
from twin.scenarios.model.model import Model
from twin.scenarios.toml_text import dotted_key
from twin.scenarios.values import in_all


def owned_today(model: Model) -> Counts:
    """By part type and site: the units on hand, on order and in repair. A stock that is left out counts as none."""
    units = np.zeros((len(model.parts), len(model.sites)), dtype=np.int64)
    for own, network in zip(units, model.networks, strict=True):
        for site, stock in network.stocks.items():
            own[site] += stock.on_order + (0 if network.part.spec.stock is None else int(stock.on_hand))
            own[site if network.repairs_locally(site) else stock.home] += stock.in_repair
    return units


def by_name(model: Model, units: Counts) -> dict[str, Any]:
    """Each part type's stock: a number, or one for each site."""
    names = model.sites.names
    rows = zip(model.parts, units.tolist(), strict=True)
    return {part.name: dict(zip(names, own, strict=True)) if names else own[0] for part, own in rows}


def as_settings(model: Model, units: Counts) -> dict[str, object]:
    """The dotted keys that start a run with this list on the shelves, and keep it there by ordering one for one."""
    settings: dict[str, object] = {}
    for network, own, stock in zip(model.networks, units.tolist(), by_name(model, units).values(), strict=True):
        part = network.part
        key = dotted_key("parts", part.name)
        if isinstance(stock, dict):  # a zero is written only where it has to cover a catalogue's figure
            given = part.spec.stock if isinstance(part.spec.stock, dict) else {}
            stock = {site: count for site, count in stock.items() if count or site in given or len(stock) == 1}
        settings[f"{key}.stock"] = stock
        for name in ("on_order", "in_repair"):
            if in_all(getattr(part.spec, name)):
                settings[f"{key}.{name}"] = False
        if part.spec.reorder is not None:
            settings[f"{key}.reorder"] = False
        tops = [site for site, each in network.stocks.items() if each.supplier is None]
        for site, each in network.stocks.items():
            if each.reorder is not None:
                settings[dotted_key(*network.reorder_key(site))] = False
        if part.spec.repair and part.spec.lost_share:
            # A reorder level also buys for planned work before its used unit is back, and so outgrows the list.
            settings[f"{key}.repair.replace_scrap"] = True
        for site in () if part.spec.repair else tops:
            where = key if len(tops) == 1 else dotted_key("sites", model.sites.names[site], "parts", part.name)
            settings[f"{where}.reorder"] = {"policy": "base-stock", "level": own[site], "review": "continuous"}
    return settings


def stock_rows(model: Model, today: Counts, units: Counts) -> Iterator[list[object]]:
    """The table of stock.csv, with its header: a row for each stockpoint."""
    names = model.sites.names
    yield ["part", *["site"] * bool(names), "stock", "today", "change", "unit_cost", "investment"]
    for network, before, after in zip(model.networks, today.tolist(), units.tolist(), strict=True):
        price = network.part.spec.costs.unit
        for site in sorted(network.stocks):
            figures = [after[site], before[site], after[site] - before[site], price, after[site] * price]
            yield [network.part.name, *names[site : site + 1], *figures]


def changes(model: Model, today: Counts, units: Counts) -> list[dict[str, Any]]:
    """What to buy, move, run down and stop stocking, the dearest first. Units are moved before any are bought."""
    names: list[str | None] = [*model.sites.names] or [None]
    found = []
    for part, before, after in zip(model.parts, today, units, strict=True):
        lacking = (after - before).tolist()
        own: list[tuple[str, int, int | None, int | None]] = []
        for source in np.flatnonzero(after < before).tolist():
            for target in np.flatnonzero(after > before).tolist():
                if moved := min(lacking[target], -lacking[source]):
                    lacking[target] -= moved
                    lacking[source] += moved
                    own.append(("move", moved, source, target))
        for site, count in enumerate(lacking):
            if count > 0:
                own.append(("buy", count, None, site))
            elif count < 0:
                own.append(("run down" if after[site] else "stop stocking", -count, site, None))
        found += [
            {
                "action": action,
                "part": part.name,
                "quantity": quantity,
                "from": None if source is None else names[source],
                "to": None if target is None else names[target],
                "value": quantity * part.spec.costs.unit,
            }
            for action, quantity, source, target in own
        ]
    return sorted(found, key=lambda change: -change["value"])
