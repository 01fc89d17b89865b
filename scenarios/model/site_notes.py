"""Notes on how spares move between sites, where that may not be what was meant."""

from collections.abc import Iterator

from twin.scenarios.errors import listing
from twin.scenarios.model.model import Model


def site_notes(model: Model) -> Iterator[str]:
    """Each is said once, with the part types that it is about."""
    names = model.sites.names
    if len(names) < 2:
        return
    if unlimited := [part.name for part in model.parts if part.spec.stock is None]:
        yield f"No stock is given for {listing(unlimited, 3)}, so every site always has a spare at hand."
    elsewhere: dict[tuple[int, int], None] = {}
    for network in model.networks:
        for stock in network.stocks.values():
            if network.shop_site not in (None, stock.home) and (stock.is_fitted or stock.outside_rate):
                elsewhere[network.shop_site or 0, stock.home] = None
    for shop, home in elsewhere:
        yield (
            f"The shop at {names[shop]} repairs units from sites that {names[shop]} does not supply. They enter stock "
            f"at {names[home]} as soon as they are repaired, so count the way there in repair.time."
        )
