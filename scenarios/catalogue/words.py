"""The trade's words for the columns of a parts list, and the key of a part that each stands for."""

import re
from enum import Enum
from typing import NamedTuple


class Kind(Enum):
    """What a column's cells hold, and so which units it may have."""

    NAME = "a name"
    YES_OR_NO = "yes or no"
    COUNT = "a count"
    NUMBER = "a plain number"
    SHARE = "a share"
    MONEY = "an amount of money"
    TIME = "a time"
    AGE = "a life or an age"
    RATE = "a rate"
    FAILURE_RATE = "a failure rate"
    ANY = "a setting"


class Role(NamedTuple):
    """What a column is for. `word` tells apart the columns that fill one key in different ways."""

    key: tuple[str, ...]
    kind: Kind
    word: str = ""


PART = ("part",)
SITE = ("site",)
ASSET_TYPE = ("asset_type",)
REPAIRABLE = ("repairable",)
PRICE_UNIT = ("price", "unit")  # in SAP, the number of pieces that a price is for
BY_SITE = ("stock", "on_order", "in_repair", "outside_demand")
BY_TYPE = ("per_asset", "needed")

# Each key is also a word for itself. Of several columns that could name the part, the first here is taken.
_WORDS = {
    ("part", Kind.NAME, ""): (
        "part number, part no, part nr, part num, partno, partnumber, part id, part code, pn, p n, part, nsn, "
        "stock number, stock no, stock code, material number, material no, material, item number, item no, item id, "
        "item code, sku, article number, article, item, part name, item name, spare part, spare, component, lru"
    ),
    ("site", Kind.NAME, ""): (
        "site, site name, site code, site id, stockpoint, base, warehouse, storeroom, store, plant, location"
    ),
    ("asset_type", Kind.NAME, ""): (
        "asset type, equipment type, aircraft type, vehicle type, fleet type, used on, fitted to, platform, type"
    ),
    ("repairable", Kind.YES_OR_NO, ""): "reparable, rotable, is repairable, repairable/consumable",
    ("life.mean", Kind.AGE, ""): (
        "mtbf, mttf, mtbur, mtbr, mean life, mean time between failures, mean time between failure, "
        "mean time to failure, mean time between unscheduled removals"
    ),
    ("life.mean", Kind.FAILURE_RATE, "rate"): "failure rate, failures, removal rate",
    ("life.shape", Kind.NUMBER, ""): "weibull shape, weibull beta, shape, beta, β, weibull β, shape parameter",
    ("life.scale", Kind.AGE, ""): (
        "weibull scale, weibull eta, scale, eta, η, weibull η, scale parameter, characteristic life"
    ),
    ("life.sd", Kind.AGE, ""): "",
    ("life.dist", Kind.NAME, ""): "life distribution",
    ("per_asset", Kind.COUNT, ""): (
        "qpa, qpe, qpei, qty per asset, quantity per asset, number per asset, qty per aircraft, qty per vehicle, "
        "quantity per aircraft, qty per system, quantity per assembly, qty per assembly, quantity per application, "
        "qty per a/c, qty fitted, quantity fitted"
    ),
    ("needed", Kind.COUNT, ""): "",
    ("stock", Kind.COUNT, ""): (
        "on hand, onhand, in stock, stock on hand, qty on hand, quantity on hand, on hand qty, on hand quantity, soh, "
        "qoh, stock qty, stock quantity, qty in stock, current stock, opening stock, spares"
    ),
    ("on_order", Kind.COUNT, ""): "qty on order, quantity on order, on order qty, due in",
    ("in_repair", Kind.COUNT, ""): "qty in repair, quantity in repair, under repair",
    ("outside_demand", Kind.RATE, ""): "",
    ("outside_demand", Kind.RATE, "demand"): "demand rate, demand",
    ("lead_time", Kind.TIME, ""): (
        "leadtime, procurement lead time, purchase lead time, supplier lead time, order lead time, delivery time, "
        "planned delivery time, plt, lt"
    ),
    ("min_order", Kind.COUNT, ""): (
        "moq, minimum order, min order qty, minimum order qty, min order quantity, minimum order quantity"
    ),
    ("pack_size", Kind.COUNT, ""): "pack qty, pack quantity, order multiple",
    ("swap_time", Kind.TIME, ""): "replacement time",
    ("swap_time", Kind.TIME, "mttr"): "mttr, mean time to repair",
    ("swap_time.planned", Kind.TIME, ""): "",
    ("swap_time.failure", Kind.TIME, ""): "",
    ("repair.time", Kind.TIME, ""): (
        "turnaround, turnaround time, turn around time, tat, rtat, repair tat, repair turnaround, "
        "repair turnaround time, repair lead time, repair cycle time, depot repair time"
    ),
    ("repair.shop", Kind.NAME, ""): "shop, workshop",
    ("repair.scrap", Kind.SHARE, ""): "scrap, scrap rate, scrap share, condemnation, condemnation rate",
    ("repair.return_time", Kind.TIME, ""): "return time",
    ("repair.local.share", Kind.SHARE, ""): "local repair share, base repair share",
    ("repair.local.share", Kind.SHARE, "nrts"): "nrts, nrts rate",
    ("repair.local.time", Kind.TIME, ""): "local repair time, base repair time",
    ("costs.unit", Kind.MONEY, ""): (
        "unit cost, unit price, price, purchase price, purchase cost, standard cost, standard price, cost each, "
        "price each, list price"
    ),
    ("costs.repair", Kind.MONEY, ""): "repair cost, repair price, cost per repair",
    ("costs.failure", Kind.MONEY, ""): "failure cost",
    ("costs.planned", Kind.MONEY, ""): "planned cost",
    ("costs.order", Kind.MONEY, ""): "order cost, ordering cost",
    ("costs.holding", Kind.RATE, ""): "holding cost, carrying cost",
    ("costs.shortage", Kind.RATE, ""): "shortage cost, backorder cost",
    ("reorder.min", Kind.COUNT, ""): (
        "min, minimum, min stock, minimum stock, min level, min stock level, minimum stock level, stock min, min qty, "
        "reorder point, re order point, order point, rop"
    ),
    ("reorder.max", Kind.COUNT, ""): (
        "max, maximum, max stock, maximum stock, max level, max stock level, maximum stock level, stock max, max qty, "
        "order up to"
    ),
    ("reorder.quantity", Kind.COUNT, ""): "order quantity, order qty, reorder qty, roq, eoq, lot size",
    ("reorder.level", Kind.COUNT, ""): "base stock, base stock level",
    ("reorder.policy", Kind.NAME, ""): "",
    ("replacement.age", Kind.AGE, ""): "replace at",
    ("in_place", Kind.YES_OR_NO, ""): "",
}

# Headers that could mean several things, with the likeliest of them.
_AMBIGUOUS = {
    "qty": ("stock", "per_asset"),
    "quantity": ("stock", "per_asset"),
    "cost": ("price", "repair_cost"),
    "life": ("mtbf", "replacement_age"),
    "demand": ("demand_per_year", "demand_per_month"),
    "failures": ("failures_per_year", "failures_per_million_hours"),
    "stock level": ("stock", "base_stock"),
    "reorder level": ("reorder_point", "base_stock"),
}


def words_of(text: str) -> tuple[str, ...]:
    """The words of a header in lower case, whatever parts them. A slash is "per", and % and currencies are words."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)  # as in UnitCost
    return tuple("per" if word == "/" else word for word in re.findall(r"[^\W_]+|[/%$€£¥₹]", text.casefold()))


def meanings_of(header: str) -> tuple[str, ...]:
    """What an ambiguous header could mean. Any other has nothing here."""
    return _AMBIGUOUS.get(" ".join(words_of(re.split(r"[(\[]", header)[0])), ())


def _roles() -> dict[tuple[str, ...], Role]:
    roles = {}
    for (key, kind, word), listed in _WORDS.items():
        for name in filter(None, [*listed.split(", "), "" if word else key]):
            roles[words_of(name)] = Role(tuple(key.split(".")), kind, word)
    return roles | {words_of("p/n"): roles[PART]}


ROLES = _roles()
# As the table reader compares them, to find the header under any titles.
HEADERS = frozenset("_".join(words) for words in ROLES)

_AGES = ("life", "defect", "delay", "ages", "prior", "age", "opportunity_age", "last_spare_age")
_TIMES = ("lead_time", "swap_time", "time", "return_time", "every", "obsolete", "half_life")
_OF_A_DISTRIBUTION = ("mean", "sd", "scale", "low", "high")


def role_of_key(key: tuple[str, ...]) -> Role:
    """The role of a dotted key for which the trade has no word."""
    measured = key[:-1] if key[-1] in _OF_A_DISTRIBUTION and len(key) > 1 else key
    if measured[-1] in _AGES:
        return Role(key, Kind.AGE)
    if measured[-1] in _TIMES or measured[-2:-1] == ("swap_time",):
        return Role(key, Kind.NAME if key[-1] == "dist" else Kind.NUMBER if key[-1] == "shape" else Kind.TIME)
    return Role(key, Kind.MONEY if key[0] == "costs" or key[-1] == "cost" else Kind.ANY)
