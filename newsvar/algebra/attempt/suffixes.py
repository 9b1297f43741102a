"""Filling a user's suffixes with what a solver gave back, and saying what none did."""

from collections.abc import Sequence
from typing import Any

from newsvar.algebra.attempt.inspector import Candidate
from newsvar.algebra.attempt.question import Question
from newsvar.base.notice import Notice
from newsvar.optimise.proof.state import OPTIMAL_GAP
from newsvar.optimise.referee import beats

Duals = tuple[Candidate, Sequence[tuple[Any, float]]]  # a solver's plan, and each row's dual there


def fill(question: Question, best: Candidate | None, duals: Duals | None) -> list[Notice]:
    """Only `dual` is filled, and only with the duals of a plan as good as the best. Returns warnings."""
    notes = []
    rows = set(map(id, (*question.change.built_in_rows, *question.change.rows)))
    for suffix in (suffix for suffix in question.change.suffixes if suffix.import_enabled()):
        if suffix.local_name != "dual":
            notes += [
                Notice("suffix_unused", f"The suffix {suffix.name} was not filled: solve_model brings back only dual.")
            ]
            continue
        suffix.clear()
        if best and duals and not beats(question.objective, best.value, duals[0].value, OPTIMAL_GAP):
            suffix.update((row, question.objective.sign * dual) for row, dual in duals[1] if id(row) in rows)
        elif best:
            notes.append(
                Notice(
                    "no_duals", "No solver gave duals for this plan. Ipopt gives them for an NLP, and HiGHS for an LP."
                )
            )
    return notes
