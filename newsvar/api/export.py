"""A method's algebraic model as a file for other solvers and modelling systems."""

from pathlib import Path
from typing import Any

from newsvar.algebra.formulations import regions
from newsvar.algebra.models import origin_of
from newsvar.algebra.solvers.program import Program
from newsvar.api.planning import build_model, shop_of_model
from newsvar.api.problem import Problem
from newsvar.base.errors import InputError, file_error
from newsvar.base.fields import Checker
from newsvar.base.notice import Notice, json_keys
from newsvar.base.record import plain
from newsvar.files.text import replacing
from newsvar.shop.notes import all_notes
from newsvar.shop.shop import Shop

FORMATS = {".nl": "nl", ".gms": "gams", ".bar": "bar", ".lp": "lp", ".mps": "mps"}
_CHECK = "Check a plan from it with newsvar evaluate."
_SAMPLED = Notice("on_a_sample", "This model holds a sample from the laws of demand.", _CHECK)
_RELAXED = Notice(
    "relaxation",
    "This model is a relaxation: it holds tangents near the best plan, not the true limit. Its optimum is a bound.",
    _CHECK,
)


class _Labels:
    """Names that every format accepts, stay readable, and never collide."""

    def __init__(self) -> None:
        self._labels: dict[int, str] = {}

    def __call__(self, component: object) -> str:
        if id(component) not in self._labels:
            name = "".join(c if c.isascii() and c.isalnum() else "_" for c in component.getname(True))  # type: ignore[attr-defined]
            self._labels[id(component)] = f"x{len(self._labels)}_{name[:40].rstrip('_')}"
        return self._labels[id(component)]


def export(problem: Problem, method: str, path: Path, region: str | None) -> dict[str, Any]:
    """Write the model, in the user's units of money and demand, and describe it."""
    model = build_model(problem, method)
    if hasattr(model, "region"):
        check = Checker()
        chosen = check.choice(region, ("--region",), list(model.region))
        if chosen is None:
            raise InputError(
                f"The method regions is one model for each region. Add --region, one of: {', '.join(model.region)}."
            )
        regions.select(model, chosen)
    elif region is not None:
        raise InputError("--region applies only to --method regions under a risk limit. Leave it out.")
    origin_of(model).method.flatten(model)
    model.del_component("scaling_factor")  # writers would apply it, or warn about it
    return _write(model, shop_of_model(model), path)


def _on_standing_in(model: Any) -> list[Notice]:
    origin = origin_of(model)
    if origin.method.takes_cuts:
        return [_RELAXED]
    return [] if origin.method.is_exact(origin.problem) or origin.method.approximate else [_SAMPLED]


def _write(model: Any, shop: Shop, path: Path) -> dict[str, Any]:
    kind = Program.of(model).kind
    ending = path.suffix.lower()
    if ending in (".lp", ".mps") and kind.endswith("nlp"):
        raise file_error(
            path, f"{ending} holds only linear models, and {model.name} is nonlinear. Write .nl, .gms or .bar."
        )
    options = (
        {"linear_presolve": False, "export_defined_variables": False} if ending == ".nl" else {"labeler": _Labels()}
    )
    with replacing(path) as scratch:
        model.write(str(scratch), format=FORMATS[ending], io_options=options)
    return {
        "output": str(path),
        "method": model.name,
        "class": kind.upper(),
        "variables": model.nvariables(),
        "constraints": model.nconstraints(),
        "for": shop.date,
        "history": plain(shop.reading),
        **json_keys([*all_notes(shop), *_on_standing_in(model)]),
    }
