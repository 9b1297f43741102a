"""Figs. 2 to 14 of Özler, Tan and Karaesmen (2009), through the public API. Each draws on the axes that it is given."""

from functools import cache
from statistics import NormalDist

import numpy as np

import newsvar
from benchmarks.paper.tables import exponential

ALPHAS = (-1, 0, 1)
NORMAL = NormalDist()


def gumbel(alpha):
    return exponential(2, 5, 3, 2, 5, dependence={"copula": "fgm", "alpha": alpha})


def target_at(problem, deviations):
    free = newsvar.solve(problem)
    return free.expected_profit + deviations * free.profit_std


def curve(problem, target, method="auto", **options):
    found = newsvar.frontier(problem.replace(risk=newsvar.Risk(target, 0.5)), 25, method=method, **options)
    return found.to_frame().dropna(subset="expected_profit")


def lowest_risk(problem, target, method):
    result = newsvar.solve(problem.replace(risk=newsvar.Risk(target, 1e-4)), method)
    return result.reachable.lowest_probability if result.reachable else 0.0


def feasibility(axes, size, methods, deviations):
    problem = exponential(size, 1, 0.5, 0.3, 1)
    for method in methods:
        axes.plot(deviations, [lowest_risk(problem, target_at(problem, k), method) for k in deviations], label=method)
    axes.set(xlabel="k", ylabel="lowest reachable risk")


def fig_2(axes):
    feasibility(axes, 2, ["exact"], np.linspace(-1.2, 3, 29))


@cache
def fig_3_curve():
    return curve(exponential(2, [2, 1], 0.5, 0.4, 10), 0, limits=np.linspace(0.002, 0.1, 50))


def fig_3(axes):
    for number in (1, 2):
        axes.plot(fig_3_curve().limit, fig_3_curve()[f"order.p{number}"], label=f"Q{number}")
    axes.set(xlabel="β", ylabel="order")


def fig_4(axes):
    axes.plot(fig_3_curve().limit, fig_3_curve().expected_profit)
    axes.set(xlabel="β", ylabel="expected profit")


def gumbel_profit(axes, function, label):
    profits = np.linspace(-15, 29 if function == "cdf" else 27.99, 400)
    for alpha in ALPHAS:
        axes.plot(
            profits, getattr(newsvar.evaluate(gumbel(alpha), [7, 7]), function)(profits), label=f"ρ = {alpha / 4:g}"
        )
    axes.set(xlabel="profit", ylabel=label)


def fig_5(axes):
    gumbel_profit(axes, "cdf", "P[profit < x]")


def fig_6(axes):
    gumbel_profit(axes, "density", "density")


@cache
def gumbel_curve(alpha):
    return curve(gumbel(alpha), target_at(gumbel(0), -1), limits=np.linspace(0.01, 0.25, 97)).set_index("limit")


def gumbel_frontier(axes, column, label):
    for alpha in ALPHAS:
        axes.plot(gumbel_curve(alpha)[column], label=f"ρ = {alpha / 4:g}")
    axes.set(xlabel="β", ylabel=label)


def fig_7(axes):
    gumbel_frontier(axes, "order.p1", "order")


def fig_8(axes):
    gumbel_frontier(axes, "expected_profit", "expected profit")


def gain_from_dependence(alpha):
    return 100 * (gumbel_curve(alpha).expected_profit / gumbel_curve(0).expected_profit - 1).dropna()


def fig_9(axes):
    for alpha in ALPHAS:
        axes.plot(gain_from_dependence(alpha), label=f"ρ = {alpha / 4:g}")
    axes.set(xlabel="β", ylabel="% change from independence")


def fig_10(axes):
    scores = np.linspace(-3, 3, 121)
    for size in (1, 2, 5, 20):
        profit = newsvar.evaluate(exponential(size, 1, 0.5, 0.3, 10), [12] * size).distribution
        axes.plot(scores, profit.cdf(profit.mean + scores * profit.std), label=f"N = {size}")
    axes.plot(scores, [NORMAL.cdf(z) for z in scores], "k:", label="normal")
    axes.set(xlabel="profit, in standard deviations from its mean", ylabel="P[profit < x]")


def fig_11(axes):
    problem = exponential(10, 1, 0.5, 0.2, 10)
    orders = np.linspace(0.32, 15, 120)
    plans = [newsvar.evaluate(problem, [order] * 10) for order in orders]
    axes.semilogy(orders, [plan.cdf(1.4983) for plan in plans], label="exact")
    axes.semilogy(
        orders,
        [NORMAL.cdf((1.4983 - plan.expected_profit) / plan.profit_std) + 1e-300 for plan in plans],
        label="normal",
    )
    axes.set(xlabel="Q", ylabel="P[profit < 1.4983]", ylim=(1e-12, 1))


def fig_12(axes):
    feasibility(axes, 10, ["exact", "normal"], np.linspace(-2, 2, 11))


@cache
def ten_products_curve(method):
    problem = exponential(10, 1, 0.5, 0.3, 1)
    return curve(problem, target_at(problem, -1), method)


def ten_products(axes, column, label):
    for method in ("exact", "normal"):
        axes.plot(ten_products_curve(method).limit, ten_products_curve(method)[column], label=method)
    axes.set(xlabel="β", ylabel=label)


def fig_13(axes):
    ten_products(axes, "order.p1", "order")


def fig_14(axes):
    ten_products(axes, "expected_profit", "expected profit")


SHEETS = {
    "paper-independent": (fig_2, fig_3, fig_4),
    "paper-gumbel": (fig_5, fig_6, fig_7, fig_8, fig_9),
    "paper-many": (fig_10, fig_11, fig_12, fig_13, fig_14),
}
