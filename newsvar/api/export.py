"""An algebraic model as a file for other solvers and modelling systems."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from newsvar.algebra.formulations import regions
from newsvar.algebra.formulations.terms import terms_of
from newsvar.algebra.models import origin_of
from newsvar.algebra.solvers.program import Program
from newsvar.algebra.standalone import standalone
from newsvar.api.planning import build_model, shop_of_model
from newsvar.api.problem import Problem
from newsvar.base.errors import InputError, file_error
from newsvar.base.fields import Checker
from newsvar.base.notice import Notice, json_keys
from newsvar.base.record import plain
from newsvar.files.text import check_output, replacing, write_text
from newsvar.shop.notes import all_notes

FORMATS = (".nl", ".gms", ".bar", ".lp", ".mps")
_NAME_FILES = (".col", ".row")  # beside an .nl
_CHECK = "Check a plan from it with newsvar evaluate."
_SAMPLED = Notice("on_a_sample", "This model holds a sample from the laws of demand.", _CHECK)
_RELAXED = Notice(
    "relaxation",
    "This model is a relaxation: it holds tangents near the best plan, not the true limit. Its optimum is a bound.",
    _CHECK,
)
_MAXIMISES = Notice(
    "mps_maximises",
    "This .mps file maximises. CBC ignores that and minimises, and GLPK refuses the file.",
    "With --minimise, or minimise=True, it minimises the negated objective.",
)


class _Labels:
    """Names that every format accepts, stay readable, and never collide. The ``first`` are numbered from 0."""

    def __init__(self, first: Iterable[Any]) -> None:
        self._labels: dict[int, str] = {}
        for component in first:
            self(component)

    def __call__(self, component: Any) -> str:
        if id(component) not in self._labels:
            name = "".join(c if c.isascii() and c.isalnum() else "_" for c in component.getname(True))
            self._labels[id(component)] = f"x{len(self._labels)}_{name[:40].rstrip('_')}"
        return self._labels[id(component)]


def export(
    model: Any, path: str | os.PathLike[str], method: str = "auto", *, region: str | None = None, minimise: bool = False
) -> dict[str, Any]:
    """Write a Problem's model by a ``method``, or a model from ``build_model`` as it now stands.

    The file is in the user's units. The result describes it, with each product's variable under ``orders``.
    With ``minimise``, the file minimises the negated objective.
    """
    facts = write_model(model, Path(path), method, region, minimise=minimise)
    for warning in facts["warnings"]:
        warnings.warn(warning, stacklevel=2)
    return facts


def write_model(model: Any, path: Path, method: str, region: str | None, *, minimise: bool) -> dict[str, Any]:
    """As `export`, with the warnings only in what it returns."""
    check_output(path, FORMATS)
    for ending in _NAME_FILES if path.suffix.lower() == ".nl" else ():
        check_output(path.with_suffix(ending))
    if isinstance(model, Problem):
        model = build_model(model, method)
        if terms_of(model) is None:
            return _write(model, path, region, minimise=minimise)
    elif method != "auto":
        raise InputError("A model is written as it was built. Leave the method out, or export the Problem.")
    with standalone(model) as copy:
        return _write(copy, path, region, minimise=minimise)


def _select_region(model: Any, region: str | None) -> None:
    if origin_of(model).method.name == "regions" and hasattr(model, "region"):
        chosen = Checker().choice(region, ("--region",), list(model.region))
        if chosen is None:
            raise InputError(
                f"The method regions is one model for each region. Add --region, one of: {', '.join(model.region)}."
            )
        regions.select(model, chosen)
    elif region is not None:
        raise InputError("--region applies only to --method regions under a risk limit. Leave it out.")


def _on_standing_in(model: Any) -> list[Notice]:
    origin = origin_of(model)
    if origin.method.takes_cuts:
        return [_RELAXED]
    return [] if origin.method.is_exact(origin.problem) or origin.method.approximate else [_SAMPLED]


def _write_nl(model: Any, path: Path, labels: _Labels) -> None:
    """The format has no names of its own, so they go in two files beside it."""
    from pyomo.repn.plugins.nl_writer import NLWriter

    with replacing(path) as scratch, scratch.open("w", newline="") as stream:
        written = NLWriter().write(
            model, stream, linear_presolve=False, export_defined_variables=False, scale_model=False
        )
    for ending, parts in zip(_NAME_FILES, (written.variables, [*written.constraints, *written.objectives])):
        write_text(path.with_suffix(ending), "".join(f"{labels(part)}\n" for part in parts))


def _write(model: Any, path: Path, region: str | None, *, minimise: bool) -> dict[str, Any]:
    _select_region(model, region)
    origin_of(model).method.flatten(model)
    model.del_component("scaling_factor")  # writers would apply it, or warn about it
    kind = Program.of(model).kind
    ending = path.suffix.lower()
    if ending in (".lp", ".mps") and kind.endswith("nlp"):
        raise file_error(
            path, f"{ending} holds only linear models, and {model.name} is nonlinear. Write .nl, .gms or .bar."
        )
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    if minimise and not objective.is_minimizing():
        objective.expr = -objective.expr
        objective.sense = pyo.minimize
    for order in [order for order in model.order.values() if order.fixed]:  # writers leave a fixed one out
        order.bounds = (order.value, order.value)
        order.unfix()
    labels = _Labels(model.order.values())
    options: dict[str, Any] = {"labeler": labels}
    if ending == ".mps":
        options["skip_objective_sense"] = objective.is_minimizing()
    if ending == ".nl":
        _write_nl(model, path, labels)
    else:
        with replacing(path) as scratch:
            model.write(str(scratch), io_options=options)
    shop = shop_of_model(model)
    misread = [_MAXIMISES] * (ending == ".mps" and not objective.is_minimizing())
    return {
        "output": str(path),
        "method": model.name,
        "class": kind.upper(),
        "sense": "minimise" if objective.is_minimizing() else "maximise",
        "variables": model.nvariables(),
        "constraints": model.nconstraints(),
        "orders": {str(name): labels(model.order[name]) for name in shop.names},
        "for": shop.date,
        "history": plain(shop.reading),
        **json_keys([*all_notes(shop), *_on_standing_in(model), *misread]),
    }
