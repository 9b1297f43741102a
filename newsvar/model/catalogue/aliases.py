"""The other names by which the shop's files know a product."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from newsvar.base.fields import Checker


class Names(tuple[str, ...]):
    """The products' names. ``aliases`` has, for each other name, its product's place."""

    aliases: Mapping[str, int]


def aliases_in(cell: Any) -> list[Any]:
    """A list; or in a table's cell, names with | between."""
    listed = re.split(r"\s*\|\s*", cell.strip()) if isinstance(cell, str) else cell
    listed = listed if isinstance(listed, list | tuple) or getattr(listed, "ndim", 0) > 0 else [listed]
    return [alias for alias in listed if alias is not None and str(alias).strip()]


def with_aliases(names: Sequence[str], cells: Sequence[Any], check: Checker) -> tuple[str, ...]:
    """The names, as `Names` if any of these cells gives an alias."""
    if all(cell is None for cell in cells):
        return tuple(names)
    owners = {name.strip().casefold(): row for row, name in enumerate(names)}
    aliases = {}
    for row, cell in enumerate(cells):
        for alias in aliases_in(cell):
            key = ("products", row, "aliases")
            owner = owners.setdefault(str(alias).strip().casefold(), row)
            if isinstance(alias, Mapping | list):
                check.fault(key, "must list names, such as [milk, MLK-1].")
            elif names[owner] != names[row]:
                check.fault(key, f"'{alias}' already names the product '{names[owner]}'. Keep it for one of the two.")
            else:
                aliases[str(alias)] = row
    known = Names(names)
    known.aliases = aliases
    return known


def spellings(names: Sequence[str]) -> list[tuple[str, int]]:
    """Each name and each alias, with its product's place."""
    aliases = names.aliases.items() if isinstance(names, Names) else ()
    return [*aliases, *((name, place) for place, name in enumerate(names))]
