"""Models that several tests share."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def cases(name):
    listed = json.loads((ROOT / "tests" / "cases" / f"{name}.json").read_text(encoding="utf-8"))
    return [pytest.param(case, id=case["id"]) for case in listed]


def product(name, price=2.0, cost=0.5, salvage=0.4, demand=None, **keys):
    demand = demand or {"distribution": "exponential", "mean": 10}
    return {"name": name, "price": price, "cost": cost, "salvage": salvage, "demand": demand, **keys}


def fig3(probability=0.01, target=0, **keys):
    return {
        "products": [product("a"), product("b", 1.0)],
        "risk": {"target": target, "probability": probability},
        **keys,
    }


FIG3_PROFIT = 11.11298


def assert_matches(result, expect):
    if expect.get("infeasible"):
        assert (result.status, result.orders) == ("infeasible", None)
        assert result.reachable.highest_target == pytest.approx(expect["highest_target"], rel=1e-5)
        return
    assert result.expected_profit == pytest.approx(expect["expected_profit"], rel=2e-5)
    assert result.orders == pytest.approx(expect["orders"], rel=1e-2)
    if "probability" in expect:
        assert result.risk.probability == pytest.approx(expect["probability"], rel=1e-3, abs=1e-9)
