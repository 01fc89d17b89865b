"""One note for each kind of thing that was assumed, however many parts it was assumed of."""

from collections.abc import Iterator

from twin.scenarios.errors import CHECK, counted, listing

# With {} for the parts. Those that start with CHECK may well make an answer wrong, and are shown first.
_NOTES = {
    "no stock": "a blank stock is read as 0, for {}",
    "consumable": "a blank repair time makes a part a consumable, which is thrown away when it fails: {}",
    "not repairable": "the repair time is not used where the part is marked as not repairable: {}",
    "no local repair": "with no share given for local repair, all repairs go to the shop, for {}",
    "no lead time": CHECK + "a blank leaves the lead time at 0, so orders arrive at once, for {}. Fill it in, or "
    "set defaults.lead_time",
    "no price": CHECK + "a blank leaves the price at 0, so spares are free, for {}. Fill it in, or set "
    "defaults.costs.unit",
    "instant repair": CHECK + "repairs take no time, for {}. Give a repair time, or mark them as not repairable",
    "instant local repair": CHECK + "local repairs take no time, for {}. Add a column 'Local repair time', or set "
    "defaults.repair.local.time",
    "blank": "blanks with no default count as none, or as nothing to pay or wait for, in {}",
    "one each": "a blank quantity per asset is read as 1, for {}",
    "every type": "a part with no asset type is on every type: {}",
    "only demand": "a part with a demand rate and no life has no positions: {}",
    "demand twice": CHECK + "the demand rate is added to the fleet's own failures, for {}. If it stands for those, "
    "leave its column out with catalogue.ignore",
    "other mean": CHECK + "the shape and scale are used, though their mean is not the MTBF beside them, for {}",
    "unused quantity": "the order quantity is not used where there is a max: {}",
    "min is max": "a min that equals its max is read as a base stock of that level, for {}",
    "not fitted": "runs use the life that is given, and not one fitted from the log, for {}",
}


class Tally:
    """The parts of which each thing was assumed."""

    def __init__(self) -> None:
        self._parts: dict[str, dict[str, None]] = {}

    def add(self, kind: str, part: str) -> None:
        """Count the part under one of the kinds of note."""
        self._parts.setdefault(kind, {})[part] = None

    def notes(self, file: str) -> Iterator[str]:
        """The notes, each starting with the name of the catalogue's file."""
        for kind, text in _NOTES.items():
            if parts := list(self._parts.get(kind, ())):
                which = f"{counted(len(parts), 'column' if kind == 'blank' else 'part')} ({listing(parts, 3)})"
                yield f"{CHECK * text.startswith(CHECK)}{file}: {text.removeprefix(CHECK).format(which)}."
