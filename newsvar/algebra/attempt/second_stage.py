"""With all that is decided beforehand held fixed, each scenario earns all that the rows allow."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra import models
from newsvar.algebra.attempt import repair
from newsvar.algebra.attempt.inspector import Candidate, Inspector
from newsvar.algebra.attempt.question import Question
from newsvar.algebra.expressions import fixed, numbers
from newsvar.algebra.solvers.registry import Way

_NOTICEABLE = 1e-7  # of `model.money`


def _solved(question: Question, way: Way) -> bool:
    return repair.solved(Inspector(question), question.programs()[0], way)


def earn_all(inspector: Inspector, best: Candidate, way: Way) -> Candidate | None:
    """The best plan once no scenario leaves money behind, whatever that does to the objective. None if it fails."""
    question = inspector.question
    model = question.model
    recourse = question.change.recourse
    assert recourse is not None and best.plan.earnings is not None
    later = set(map(id, recourse.variables))
    first = [*model.order.values(), *(variable for variable in question.change.variables if id(variable) not in later)]
    inspector.load_best()
    # A user's variable that only measures the profits, such as their mean, must follow them.
    measures = {id(variable) for variable in first} - recourse.moves_profit
    with fixed(variable for variable in first if id(variable) not in measures):
        profit = models.origin_of(model).profit
        if not _solved(replace(question, goal=profit, constraint=None, is_aside=True), way):
            return None
        earned = numbers(model.profit.values())
        if not np.any(earned > best.plan.earnings.profits + _NOTICEABLE * model.money):
            return best
        if question.change.objective is not None:
            block = pyo.Block(concrete=True)
            block.earns_all = pyo.ConstraintList()
            for part, money in zip(model.profit.values(), earned.tolist()):
                block.earns_all.add((part - money) / model.money >= -_NOTICEABLE / 100)
            if not _solved(replace(question, kept=list(block.earns_all.values())), way):
                return None
    return Inspector(question).offer(best.plan.orders)
