"""The sites as a table: who supplies whom, and who lends to whom."""

from dataclasses import dataclass
from functools import cached_property

from twin.scenarios import schema

ONE_SITE = ""  # the name of the only site of a scenario that is given none


@dataclass(frozen=True)
class Sites:
    """They are numbered in the scenario's order. Every list here has that order."""

    tables: dict[str, schema.Site]

    @classmethod
    def of(cls, spec: schema.Spec) -> "Sites":
        """The sites of a scenario. There is always at least one."""
        return cls(spec.sites or {ONE_SITE: schema.Site()})

    def __len__(self) -> int:
        return len(self.tables)

    def __getitem__(self, site: int) -> schema.Site:
        return self.tables[self._names[site]]

    @cached_property
    def names(self) -> list[str]:
        """Their names. Empty if the scenario has no `[sites]`."""
        return [name for name in self.tables if name != ONE_SITE]

    @cached_property
    def number_of(self) -> dict[str, int]:
        """Each one's number, by its name."""
        return {name: number for number, name in enumerate(self.tables)}

    @cached_property
    def chains(self) -> list[list[int]]:
        """For each site: itself, its supplier, that one's supplier, and so on to a top site."""
        chains = []
        for name, table in self.tables.items():
            chain = [self.number_of[name]]
            while table.supplier is not None:
                chain.append(self.number_of[table.supplier])
                table = self.tables[table.supplier]
            chains.append(chain)
        return chains

    @cached_property
    def top_down(self) -> list[int]:
        """The sites, with each supplier before those that it supplies."""
        return sorted(range(len(self)), key=lambda site: len(self.chains[site]))

    def supplier(self, site: int) -> int | None:
        """The site from which it orders, or None if it buys."""
        chain = self.chains[site]
        return chain[1] if len(chain) > 1 else None

    def lenders(self, site: int) -> list[int]:
        """The sites from which it borrows, in the order in which they are asked."""
        lateral = self[site].lateral
        return [self.number_of[name] for name in dict.fromkeys(lateral.lenders)] if lateral else []

    def spread(self, value: float | dict[str, int] | dict[str, float] | None) -> dict[int, float]:
        """A number that may be given by site, by the numbers of the sites at which it is not zero."""
        if isinstance(value, dict):
            return {self.number_of[name]: each for name, each in value.items() if each}
        return {0: value} if value else {}

    @cached_property
    def _names(self) -> list[str]:
        return list(self.tables)
