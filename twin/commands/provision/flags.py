"""The flags of `twin provision`."""

from typing import Annotated

from typer import Option

from twin.commands.common_flags import Arguments, Many, Source, command_line, machines, requirements


@command_line("provision", machines)
def command(
    scenario: Source,
    at_most: Annotated[Many, Option(metavar="investment=X", help="The money for stock. Default: today's.")] = None,
    at_least: Annotated[Many, Option(metavar="availability=Y", help="The target, such as 0.95.")] = None,
    formula_only: Annotated[bool, Option("--formula-only", help="Do not check the list in the twin.")] = False,
) -> Arguments:
    """Choose the stock of every part at every site, for a budget or a target."""
    settings = [*requirements("provision", at_least, at_most), *["provision.formula_only=true"] * formula_only]
    return {"scenario": scenario, "settings": settings}
