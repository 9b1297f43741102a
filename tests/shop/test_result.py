"""The result as users hold it."""

import pickle
import re

import pytest

from newsvar import Problem, solve
from tests.samples import ROOT, fig3


def test_a_result_is_frozen_and_travels():
    result = solve(Problem(**fig3()))
    with pytest.raises(AttributeError):
        result.status = "mine"
    with pytest.raises(TypeError):
        result.orders["a"] = 1
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_users_see_only_documented_attributes():
    manual = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    result = solve(problem := Problem(**fig3()))
    shown = {name for face in (problem, result, result.distribution) for name in dir(face) if name[0] != "_"}
    assert [name for name in shown if not re.search(rf"`[^`]*\b{name}\b[^`]*`", manual)] == []
