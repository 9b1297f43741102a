"""A Pyomo model as the file that each kind of route reads."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.nl_writer import NLWriter


class Handoff(NamedTuple):
    """A model's file, its variables and rows by their names there with their scales, and the objective's scale."""

    file: Path
    variables: dict[str, tuple[Any, float]]
    rows: dict[str, tuple[Any, float]]
    objective_scale: float = 1.0


def dual_suffix(model: pyo.ConcreteModel) -> pyo.Suffix | None:
    suffix = model.component("dual")
    return suffix if isinstance(suffix, pyo.Suffix) and suffix.import_enabled() else None


@contextmanager
def _whole_bounds(model: pyo.ConcreteModel) -> Iterator[None]:
    """Bonmin fails on an integer with a fractional bound."""
    whole = [variable for variable in model.component_data_objects(pyo.Var) if variable.is_integer()]
    odd = [(v, v.lower, v.upper) for v in whole if not v.fixed and any(end % 1 for end in v.bounds if end is not None)]
    try:
        for variable, _, _ in odd:
            low, high = variable.bounds
            low = low and math.ceil(low - 1e-9)
            high = high and math.floor(high + 1e-9)
            if low is not None and high is not None and low > high:
                raise InfeasibleConstraintException(variable.name)
            variable.bounds = low, high
        yield
    finally:
        for variable, low, high in odd:
            variable.bounds = low, high


def _numbered(parts: list[Any], scales: list[float] | None) -> dict[str, tuple[Any, float]]:
    return {str(number): pair for number, pair in enumerate(zip(parts, scales or [1.0] * len(parts)))}


def _write_nl(model: pyo.ConcreteModel, folder: Path) -> Handoff:
    file = folder / "model.nl"
    scaling = model.component("scaling_factor") or {}
    for part in [part for part in scaling if part.ctype is pyo.Var and not part.is_continuous()]:
        del scaling[part]  # else the scaled value would be the whole number
    with file.open("w", newline="") as stream, _whole_bounds(model):
        info = NLWriter().write(model, stream, linear_presolve=False, export_defined_variables=False, scale_model=True)
    scales = info.scaling
    return Handoff(
        file,
        _numbered(info.variables, scales and scales.variables),
        _numbered(info.constraints, scales and scales.constraints),
        scales.objectives[0] if scales and info.objectives else 1.0,
    )


def _write_nl_and_names(model: pyo.ConcreteModel, folder: Path) -> Handoff:
    """SCIP takes its names from a .col file. Couenne and Bonmin can crash on one."""
    handoff = _write_nl(model, folder)
    handoff.file.with_suffix(".col").write_text("".join(f"{name}\n" for name in handoff.variables))
    return handoff


def _write_lp(model: pyo.ConcreteModel, folder: Path) -> Handoff:
    file = folder / "model.lp"
    with file.open("w", newline="") as stream, without_scaling(model):
        symbols = LPWriter().write(model, stream).symbol_map
    named = (symbols.bySymbol | symbols.aliases).items()
    variables, rows = (
        {name: (part, 1.0) for name, part in named if part.ctype is k} for k in (pyo.Var, pyo.Constraint)
    )
    return Handoff(file, variables, rows)


def _write_pickle(model: pyo.ConcreteModel, folder: Path) -> Handoff:
    import cloudpickle

    variables = list(model.component_data_objects(pyo.Var))
    rows = list(model.component_data_objects(pyo.Constraint, active=True)) if dual_suffix(model) is not None else []
    with without_scaling(model):
        (folder / "model.pickle").write_bytes(cloudpickle.dumps((model, variables, rows)))
    return Handoff(folder / "model.pickle", _numbered(variables, None), _numbered(rows, None))


def write_for(kind: str, model: pyo.ConcreteModel, folder: Path) -> Handoff:
    writers = {"highspy": _write_lp, "pyomo": _write_pickle, "pyscipopt": _write_nl_and_names}
    return writers.get(kind, _write_nl)(model, folder)


@contextmanager
def without_scaling(model: pyo.ConcreteModel) -> Iterator[None]:
    """Hide the scaling suffix from writers that would apply it or warn about it."""
    suffix = model.component("scaling_factor")
    if suffix is None:
        yield
        return
    direction = suffix.direction
    suffix.direction = pyo.Suffix.LOCAL
    suffix.deactivate()
    try:
        yield
    finally:
        suffix.direction = direction
        suffix.activate()
