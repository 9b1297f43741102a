"""A slice of the soundness campaign, and what happens when a proof fails its check."""

from dataclasses import replace

import pytest

from benchmarks.soundness.cases import KINDS
from benchmarks.soundness.cuts import cut_faults
from benchmarks.soundness.judge import trial
from benchmarks.soundness.relaxations import relaxation_faults
from newsvar import Problem, backtest, evaluate, frontier, solve
from newsvar.algebra.methods.scenario import ScenarioMilp
from newsvar.api import instances
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.optimise.methods.exact import Exact
from newsvar.optimise.methods.job import Outcome
from newsvar.optimise.methods.scenario import Scenario
from tests.generators import LAWS
from tests.samples import FIG3_PROFIT, cases, fig3, product

QUICK = [kind for kind, (*_, share) in KINDS.items() if share >= 25]


@pytest.mark.parametrize("case", cases("hard_verdicts"))
def test_atoms_in_the_tail_and_quantiles_at_the_ceiling_are_proved_right(case):
    problem = Problem(**case["model"])
    expect = case["expect"]
    assert evaluate(problem, expect["a_feasible_plan"]).status == "feasible"
    result = solve(problem)
    assert result.status == "optimal" and result.expected_profit >= expect["expected_profit_at_least"]


@pytest.mark.sweep
@pytest.mark.parametrize("kind", QUICK)
def test_no_answer_is_refuted(kind):
    found = [trial(kind, seed) for seed in range(KINDS[kind][2] // 20)]
    assert found and [one for one in found if one.faults] == []


@pytest.mark.sweep
@pytest.mark.parametrize("kind", QUICK)
def test_every_cut_holds_far_from_where_it_was_made(kind):
    counts, faults = zip(*(cut_faults(kind, seed) for seed in range(2)))
    assert sum(counts) and not any(faults)


@pytest.mark.parametrize("kind", ["discrete, VaR", "history, VaR", *list(KINDS)[-2:]])
def test_the_bounds_for_large_problems_hold_by_themselves(kind):
    counts, faults = zip(*(relaxation_faults(kind, seed) for seed in range(3)))
    assert sum(counts) and not any(faults)


@pytest.fixture
def flat_tangents(monkeypatch):
    """Tangents that claim that no plan is safer than the one at which they were made."""
    tangent = RiskConstraint.tangent

    def flat(self, orders):
        cut = tangent(self, orders)
        return replace(cut, slope=1e-3 * cut.slope)

    monkeypatch.setattr(RiskConstraint, "tangent", flat)


@pytest.fixture
def in_packs():
    listed = [product(f"p{n}", 6 + n, 3, 0.5, LAWS[2], pack_size=1) for n in range(2)]
    problem = instances.with_binding_limit(Problem(listed), 0.05, 0.6)
    return problem, solve(problem)


@pytest.mark.slow
def test_a_false_cut_fails_loudly_under_test(in_packs, flat_tangents):
    with pytest.raises(AssertionError, match="A proof failed"):
        solve(in_packs[0])


@pytest.mark.slow
def test_a_false_cut_is_dropped_and_a_safe_route_goes_on(in_packs, flat_tangents, monkeypatch):
    monkeypatch.delenv("NEWSVAR_STRICT")
    result = solve(in_packs[0], time_limit=120)
    assert (result.status, result.orders) == ("optimal", in_packs[1].orders)
    assert "failed its check" in " ".join(result.warnings)


def test_a_bound_under_the_plans_profit_is_dropped_and_not_lifted(monkeypatch):
    monkeypatch.delenv("NEWSVAR_STRICT")
    honest = Exact.solve
    monkeypatch.setattr(Exact, "solve", lambda *arguments: replace(honest(*arguments), bound=10.0))
    result = solve(Problem(**fig3()))
    assert (result.status, result.bound) == ("feasible", result.unconstrained.expected_profit)
    assert "failed its check" in result.warnings[0]


def test_infeasible_does_not_stand_beside_a_plan_that_keeps_the_limit(monkeypatch):
    monkeypatch.setattr(Exact, "solve", lambda *_: Outcome(None, float("-inf")))
    monkeypatch.setattr(Scenario, "solve", Exact.solve)
    monkeypatch.setattr(ScenarioMilp, "solve", Exact.solve)
    past = instances.history(0, 2, 40)
    for study in (solve, lambda problem: backtest(problem.replace(risk={"target": 0, "probability": 0.1}))):
        with pytest.raises(AssertionError, match="A proof failed"):
            study(past)
    monkeypatch.delenv("NEWSVAR_STRICT")
    assert solve(Problem(**fig3())).expected_profit == pytest.approx(FIG3_PROFIT, rel=1e-3)


def test_a_frontier_point_is_tried_against_the_plan_of_a_tighter_limit(monkeypatch):
    honest = Exact.solve

    def gives_up_when_loose(method, job):
        return Outcome(None, float("-inf")) if job.problem.risk.probability > 0.02 else honest(method, job)

    monkeypatch.setattr(Exact, "solve", gives_up_when_loose)
    with pytest.raises(AssertionError, match="A proof failed"):
        frontier(Problem(**fig3()), limits=[0.01, 0.05])
