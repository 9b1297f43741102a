"""The `demand` key: reading each product's law."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from newsvar.base.errors import Key, suggest
from newsvar.base.fields import Checker, Number
from newsvar.base.numerics import Array
from newsvar.model.laws import from_scipy
from newsvar.model.laws.family import Family
from newsvar.model.laws.marginals import Marginals
from newsvar.model.laws.registry import LAWS
from newsvar.model.laws.tables import Tables

FROZEN_LAW = "frozen law"  # the column that holds laws given as Python objects

LAW_NAMES = (*LAWS, "discrete", "scipy")
PARAMETER_NAMES = (
    "distribution",
    *dict.fromkeys(name for law in LAWS.values() for name in law.parameters),
    "values",
    "probabilities",
)


def read_marginals(columns: Mapping[str, Sequence[Any]], size: int, check: Checker) -> Marginals:
    """The laws in the products' demand columns. Only usable if ``check`` found no fault."""
    rows_of: dict[str, list[int]] = defaultdict(list)
    frozen = columns.get(FROZEN_LAW, [None] * size)
    for row, word in enumerate(columns.get("distribution", [None] * size)):
        key = ("products", row, "demand")
        if frozen[row] is not None:
            rows_of[FROZEN_LAW].append(row)
        elif isinstance(word, str) and word in LAWS:
            rows_of[word].append(row)
        elif all(cells[row] is None for cells in columns.values()):
            check.fault(key, "is missing. Add one, such as {distribution: exponential, mean: 10}, or a history.")
        elif name := check.choice(word, (*key, "distribution"), LAW_NAMES):
            rows_of[name].append(row)

    groups = []
    for name, rows in rows_of.items():
        if name in LAWS:
            groups.append((_parametric(name, columns, np.array(rows), check), np.array(rows)))
        else:
            groups += _one_by_one(name, columns, rows, check)
    return Marginals([] if check.faults else groups)


def _refuse_other_keys(name: str, takes: Sequence[str], given: Sequence[str], key: Key, check: Checker) -> None:
    for parameter in given:
        if parameter not in takes and parameter != "distribution":
            check.fault((*key, parameter), f"{name} has no parameter '{parameter}'. {suggest(parameter, takes)}")


def _parametric(name: str, columns: Mapping[str, Sequence[Any]], rows: Array, check: Checker) -> Family:
    law = LAWS[name]
    for other in columns.keys() - {"distribution", *law.parameters}:
        for row in [row for row in rows.tolist() if columns[other][row] is not None]:
            _refuse_other_keys(name, list(law.parameters), [other], ("products", row, "demand"), check)
    values = [check.column(columns.get(key), rows, ("demand", key), rule) for key, rule in law.parameters.items()]
    with np.errstate(all="ignore"):
        if law.impossible:
            for row in rows[law.impossible(*values)].tolist():
                check.fault(("products", row, "demand", law.complaint[0]), law.complaint[1])
        return law.build(*values)


def _one_by_one(
    name: str, columns: Mapping[str, Sequence[Any]], rows: list[int], check: Checker
) -> list[tuple[Family, Array]]:
    """Laws that are an object each. Products with the same law share the object."""
    alike: dict[object, list[int]] = defaultdict(list)
    for row in rows:
        same = (
            id(columns[FROZEN_LAW][row])
            if name == FROZEN_LAW
            else str(
                [
                    np.asarray(cell).tolist() if isinstance(cell, np.ndarray) else cell
                    for cell in (cells[row] for cells in columns.values())
                ]
            )
        )
        alike[same].append(row)
    groups = []
    for sharing in alike.values():
        key = ("products", sharing[0], "demand")
        given = {column: cells[sharing[0]] for column, cells in columns.items() if cells[sharing[0]] is not None}
        try:
            if name == FROZEN_LAW:
                _refuse_other_keys("a frozen law", [FROZEN_LAW], list(given), key, check)
                family = from_scipy.to_family(given[FROZEN_LAW])
            else:
                family = (_table if name == "discrete" else _named_scipy)(given, key, check)
        except ValueError as error:
            if not any(fault[:3] == key for fault in check.faults):
                check.fault(key, str(error))
        else:
            groups.append((family, np.array(sharing)))
    return groups


def _table(given: dict[str, Any], key: Key, check: Checker) -> Family:
    _refuse_other_keys("discrete", ["values", "probabilities"], list(given), key, check)
    values = check.numbers(given.get("values"), (*key, "values"), Number("a demand", least=0))
    weights = check.numbers(given.get("probabilities"), (*key, "probabilities"), Number("a probability", least=0))
    if len(values) != len(weights) or np.isnan([values, weights]).any():
        raise ValueError(f"there are {len(values)} values and {len(weights)} probabilities. Give one for each value.")
    if abs(weights.sum() - 1) > 1e-5:
        raise ValueError(f"the probabilities add up to {weights.sum():.6g}. Make them add up to 1.")
    return Tables([values], weights)


def _named_scipy(given: dict[str, Any], key: Key, check: Checker) -> Family:
    from scipy import stats

    known = [name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous | stats.rv_discrete)]
    name = check.choice(given.get("name"), (*key, "name"), known) if "name" in given else None
    if name is None:
        raise ValueError("needs the 'name' of a univariate scipy.stats law (in a table, the column demand.name).")
    generator = getattr(stats, name)
    shapes = from_scipy.shape_names(generator)
    optional = ["loc", "scale"] if isinstance(generator, stats.rv_continuous) else ["loc"]
    _refuse_other_keys(name, ["name", *shapes, *optional], list(given), key, check)
    values = {
        parameter: check.number(given.get(parameter), (*key, parameter), Number(f"a parameter of {name}"))
        for parameter in shapes + [parameter for parameter in optional if parameter in given]
    }
    whole = {parameter: int(value) if value.is_integer() else value for parameter, value in values.items()}
    try:
        return from_scipy.to_family(generator(**whole))
    except (TypeError, IndexError) as error:
        raise ValueError(f"scipy.stats.{name} does not take these parameters ({error}). Check them.") from error
