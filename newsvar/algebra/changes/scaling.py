"""The factors that bring a changed model's parts to about 1, and the suffixes that go to a solver with them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.changes.reach import Reach
from newsvar.algebra.expressions import number
from newsvar.algebra.formulations import ordering
from newsvar.algebra.solvers.program import Scaling
from newsvar.base.errors import InputError

_FARTHEST = 1e3  # times newsvar's own factor: further off, a solver's tolerances would swallow a part
_SMALL = 0.1  # a variable whose bounds are within this is in small units


def built_in_scaling(model: Any) -> Scaling:
    return Scaling({id(part): factor for part, factor in ordering.scales_of(model).items()})


def suffixes_of(model: Any) -> list[Any]:
    """The active ones, those of inner blocks last."""
    return list(model.component_objects(pyo.Suffix, active=True))


def _asked_for(model: Any) -> dict[int, float]:
    """By id. A factor for a whole indexed component holds for each of its parts that has none."""
    factors: dict[int, float] = {}
    for suffix in suffixes_of(model)[::-1]:  # as in Pyomo, the outer suffix wins
        if suffix.local_name == "scaling_factor":
            for part, factor in sorted(suffix.items(), key=lambda pair: pair[0] is None or not pair[0].is_indexed()):
                if part is None or not 0 < number(factor) < math.inf:
                    name = "the default" if part is None else part.name
                    raise InputError(f"{suffix.name} has {factor} for {name}. Give each part a number above 0.")
                factors |= dict.fromkeys(map(id, part.values() if part.is_indexed() else [part]), number(factor))
    return factors


def scaling_of(model: Any, reach: Reach, variables: Sequence[Any], added: Sequence[Any]) -> Scaling:
    """``variables`` are the user's own, and ``added`` the user's rows and the objective's expression."""
    factors = dict(built_in_scaling(model).factors)
    bounds = {id(variable): np.array(variable.bounds, dtype=float) for variable in variables}
    count = len(reach.problem.names)
    bounds |= zip(map(id, reach.variables), np.column_stack([reach.low, reach.high])[count:])
    for variable in variables:
        if 0 < (size := float(np.abs(bounds[id(variable)]).max())) < _SMALL:
            factors[id(variable)] = 1 / size
    for key, factor in _asked_for(model).items():
        own = factors.get(key, 1.0)
        factors[key] = min(max(factor, own / _FARTHEST), own * _FARTHEST)
    return Scaling(factors, frozenset(map(id, added)))
