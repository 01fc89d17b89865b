"""The keys of a site."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from twin.policies.lives.distributions import INSTANT
from twin.policies.options import Options, suggest
from twin.scenarios.schema.parts import Reorder
from twin.scenarios.schema.work import Crew, Windows
from twin.scenarios.tables.cells import plain
from twin.scenarios.values import Duration, chooses, listed


class Lateral(Options):
    """A site's `lateral`."""

    lenders: Annotated[list[str], BeforeValidator(listed), Field(alias="from")]
    """The sites that lend it spares, in the order in which they are asked."""
    transit: Duration = INSTANT
    """From a lender to here, and likewise for the unit that is paid back."""


class SitePart(Options):
    """A table under a site's `parts`."""

    reorder: Annotated[Reorder, chooses("reorder", Reorder)] | None = None
    """How this site orders the part, as under `[parts]`. Default: one for one, or at a top site the part's own."""


class Site(Options):
    """A table under `[sites]`."""

    supplier: str | None = None
    """The site from which it orders. A site with none is a top site, and buys."""
    transit: Duration = INSTANT
    """From when its supplier ships a unit until it is here."""
    lateral: Lateral | None = None
    crew: Crew | None = None
    """A crew of its own, with the keys of `[crew]`. Default: it shares that one."""
    crews: dict[str, Crew] = Field(default={})
    """Likewise for each trade, as under `[crews]`."""
    windows: Windows | None = None
    """Windows of its own, with the keys of `[windows]` but for `file`. Default: it follows those."""
    parts: dict[str, SitePart] = Field(default={})

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.supplier is None and self.transit.expected():
            raise ValueError("transit is the time from its supplier; name one, or give the parts a lead_time")
        if self.windows is not None and self.windows.file is not None:
            raise ValueError("windows.file: list these assets in the file of [windows], which holds at every site")
        return self


def unknown_site(name: str, sites: Mapping[str, Site]) -> str:
    """The problem and its fix, for a message."""
    return f"unknown site {name!r}; {suggest(name, sites) if sites else 'add it under [sites]'}"


def faults_of_tree(sites: Mapping[str, Site]) -> Iterator[str]:
    """Each way in which the sites do not form trees, as a key and its problem."""
    spellings: dict[str, str] = {}
    for name, site in sites.items():
        if not name.strip():
            yield "sites: a site has a blank name; name it, as in [sites.north]"
        if (other := spellings.setdefault(plain(name), name)) != name:
            yield f"sites: {name!r} is very like {other!r}; spell them further apart"
        if site.supplier is not None and site.supplier not in sites:
            yield f"sites.{name}.supplier: {unknown_site(site.supplier, sites)}"
        for lender in site.lateral.lenders if site.lateral else ():
            if lender not in sites:
                yield f"sites.{name}.lateral.from: {unknown_site(lender, sites)}"
            if lender == name:
                yield f"sites.{name}.lateral.from: a site cannot borrow from itself; remove {name!r}"
    reach_a_top: set[str] = set()
    for name in sites:
        chain = [name]
        while chain[-1] not in reach_a_top and (supplier := sites[chain[-1]].supplier) is not None:
            if supplier in chain:
                loop = " -> ".join([*chain[chain.index(supplier) :], supplier])
                yield f"sites.{supplier}.supplier: the suppliers form a loop ({loop}); leave out that of the top site"
                return
            chain.append(supplier)
        reach_a_top.update(chain)
