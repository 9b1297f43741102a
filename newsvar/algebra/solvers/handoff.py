"""A program as the file that each kind of route reads."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.nl_writer import NLWriter

from newsvar.algebra.solvers.program import Program

TAKE_SUFFIXES = ("executable", "pyomo")  # CasADi cannot read a file that has any


class Handoff(NamedTuple):
    """A program's file, and for each variable and row in it, its number in the program."""

    file: Path
    columns: list[int]
    rows: list[int]


def _in_order(program: Program, file: Path) -> Handoff:
    return Handoff(file, list(range(len(program.columns))), list(range(len(program.rows))))


@contextmanager
def _with_suffixes(program: Program) -> Iterator[None]:
    """Copy the user's suffixes, such as branching priorities, onto the program's model."""
    model = program.model
    copies = {id(column.source): column.copy for column in program.columns}
    copies |= {id(row.source): copy for row, copy in zip(program.rows, model.rows.values())}
    added = {}
    for suffix in program.suffixes:
        if suffix.local_name not in added:
            added[suffix.local_name] = pyo.Suffix(direction=pyo.Suffix.EXPORT, datatype=suffix.datatype)
            model.add_component(suffix.local_name, added[suffix.local_name])
        added[suffix.local_name].update(
            (copies[id(part)], value) for part, value in suffix.items() if id(part) in copies
        )
    try:
        yield
    finally:
        for name in added:
            model.del_component(name)


def _write_nl(program: Program, folder: Path) -> Handoff:
    file = folder / "model.nl"
    with file.open("w", newline="") as stream:
        info = NLWriter().write(program.model, stream, linear_presolve=False, export_defined_variables=False)
    columns, rows = ([part.index() - 1 for part in parts] for parts in (info.variables, info.constraints))
    return Handoff(file, columns, rows)


def _write_nl_and_names(program: Program, folder: Path) -> Handoff:
    """SCIP takes its names from a .col file. Couenne and Bonmin can crash on one."""
    handoff = _write_nl(program, folder)
    handoff.file.with_suffix(".col").write_text("".join(f"{name}\n" for name in range(len(handoff.columns))))
    return handoff


def _write_arrays(program: Program, folder: Path) -> Handoff:
    copies = [column.copy for column in program.columns]
    bodies = [row.body.weights for row in program.rows]
    gains = np.zeros(len(copies))
    gains[list(program.goal.weights)] = list(program.goal.weights.values())
    arrays: dict[str, Any] = {
        "gains": gains,
        "offset": program.goal.constant,
        "low": [-np.inf if copy.lb is None else copy.lb for copy in copies],
        "high": [np.inf if copy.ub is None else copy.ub for copy in copies],
        "whole": [copy.is_integer() for copy in copies],
        "start_is_searched": program.start_is_searched,
        "start": [copy.value for copy in copies],
        "row_low": [row.low for row in program.rows],
        "row_high": [row.high for row in program.rows],
        "row_starts": np.cumsum([0, *map(len, bodies)]),
        "columns": np.array([column for weights in bodies for column in weights], dtype=int),
        "weights": [weight for weights in bodies for weight in weights.values()],
    }
    np.savez(file := folder / "model.npz", **arrays)
    return _in_order(program, file)


def _write_pickle(program: Program, folder: Path) -> Handoff:
    import cloudpickle

    (file := folder / "model.pickle").write_bytes(cloudpickle.dumps(program.model))
    return _in_order(program, file)


def write_for(kind: str, program: Program, folder: Path) -> Handoff:
    """Write the file for a route of this kind."""
    writers = {"highspy": _write_arrays, "pyomo": _write_pickle, "pyscipopt": _write_nl_and_names}
    write = writers.get(kind, _write_nl)
    if kind not in TAKE_SUFFIXES or not program.suffixes:
        return write(program, folder)
    with _with_suffixes(program):
        return write(program, folder)
