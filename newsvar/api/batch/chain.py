"""Model files as the problems that they stand for: one for each store and day."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from newsvar.api.batch.many import Failure, failure_of
from newsvar.api.batch.workers import in_processes, on_cluster
from newsvar.api.problem import Problem, as_problem, shop_of
from newsvar.base.errors import InputError
from newsvar.files.model import ModelFile
from newsvar.files.sheet import Label
from newsvar.optimise.answer import plan_of
from newsvar.shop.result import Result
from newsvar.shop.shop import Shop, after


@dataclass(frozen=True)
class Item:
    label: Label
    problem: Problem | Failure


class Chain(NamedTuple):
    """``several`` says that the answer is a list, even of one: for several files, `by`, or a range of days."""

    items: list[Item]
    inputs: list[Path]
    several: bool


def _days(shop: Shop, label: Label, when: Sequence[str]) -> list[Item]:
    if not when and shop.outlook is None:
        return [Item(label, as_problem(shop))]
    from newsvar.files.days import for_periods

    return [Item(replace(label, day=dated.date), as_problem(dated)) for dated in for_periods(shop, when)]


def chain_of(
    paths: Sequence[Path], risk: Mapping[str, Any], when: Sequence[str] = (), opened: ModelFile | None = None
) -> Chain:
    """``when`` holds what --for takes. With one problem, or one file that is at fault as a whole, this raises."""
    items = []
    inputs = list(paths)
    several = len(paths) > 1 or len(when) > 1 or any(".." in part for part in when)
    for path in paths:
        try:
            file = opened or ModelFile(path, risk)
            groups = file.groups
            several = several or file.by is not None
        except Exception as error:
            if len(paths) == 1:
                raise
            items.append(Item(Label(str(path)), failure_of(error)))
            continue
        inputs += file.inputs
        for group in groups:
            label = Label(str(path), file.by, group)
            try:
                items += _days(file.shop(group), label, when)
            except InputError as error:
                if len(paths) == 1 and (group is None or str(error).startswith("--for")):
                    raise
                items.append(Item(label, failure_of(error)))
    return Chain(items, inputs, several)


def _after(problem: Problem, placed: Sequence[Result]) -> Problem:
    """Each later day of a range takes the earlier orders as on their way."""
    shop = shop_of(problem)
    for result in placed if shop.carries_stock else ():
        shop = after(shop, np.datetime64(result.for_date), plan_of(result)[: len(shop.names)])
    return problem if shop is shop_of(problem) else as_problem(shop)


def _each(work: Callable[[Problem], Any], problems: list[Problem]) -> list[Any]:
    answers = []
    placed: list[Result] = []
    for problem in problems:
        try:
            answers.append(work(_after(problem, placed)))
            result = getattr(answers[-1], "result", answers[-1])
            placed += [result] if isinstance(result, Result) and result.orders is not None else []
        except Exception as error:
            answers.append(failure_of(error))
    return answers


def answers_of(chain: Chain, work: Callable[[Problem], Any], jobs: int = 1, scheduler: str | None = None) -> list[Any]:
    """For each item, what ``work`` gives, or a Failure. A store's days stay together, since they share much."""
    if not chain.several and scheduler is None and isinstance(only := chain.items[0].problem, Problem):
        return [work(only)]
    sound = [item for item in chain.items if isinstance(item.problem, Problem)]
    stores = [[item.problem for item in own] for _, own in groupby(sound, lambda item: replace(item.label, day=None))]
    if len(stores) == 1 and (jobs > 1 or scheduler) and not shop_of(stores[0][0]).carries_stock:
        stores = [[problem] for problem in stores[0]]
    task = partial(_each, work)
    found = on_cluster(task, stores, scheduler) if scheduler else in_processes(task, stores, jobs)
    answers = (
        one
        for store, own in zip(stores, found)
        for one in ([failure_of(own)] * len(store) if isinstance(own, Exception) else own)
    )
    return [next(answers) if isinstance(item.problem, Problem) else item.problem for item in chain.items]


def exit_code(answers: Sequence[Any]) -> int:
    """The first of 2, 4 and 3 that any answer has; else 0."""
    return next((code for code in (2, 4, 3) if any(getattr(answer, "exit_code", 0) == code for answer in answers)), 0)
