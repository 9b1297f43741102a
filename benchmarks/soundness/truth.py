"""What a plan really earns and risks, by enumeration, convolution, quadrature or simulation. No code of newsvar's.

Each class gives a plan's ``mean``, its ``value`` (the quantile or tail mean that the limit holds to the target), its
``risk``, and the ``slack`` in money within which its own value may be wrong.
"""

import itertools

import numpy as np
from scipy import optimize, signal, sparse, special

from tests import oracles

_STEPS = np.linspace(-3.1, 3.1, 161)
_NODES = special.expit(np.pi * np.sinh(_STEPS))  # tanh-sinh, which copes with a quantile function's ends
_WEIGHTS = _NODES * (1 - _NODES) * np.pi * np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0])


def is_discrete(product):
    return product["demand"]["distribution"] in ("poisson", "negative_binomial", "discrete") or (
        product["demand"].get("name") == "binom"
    )


def keeps_rules(model, orders):
    for product, order in zip(model["products"], orders):
        step = product["pack_size"]
        if (
            not product.get("min_order", 0) - 1e-8 <= order <= product.get("max_order", np.inf) + 1e-8
            or 0 < order < product.get("moq", 0) - 1e-8
            or (step and abs(order / step - round(order / step)) > 1e-6)
        ):
            return False
    return oracles.keeps_resources(model, orders)


def values_of(profits, weights, limit):
    """For a row of profits a plan."""
    ranks = np.argsort(profits, axis=1)
    profits = np.take_along_axis(profits, ranks, 1)
    reached = np.cumsum(weights[ranks], axis=1)
    share = limit["probability"]
    if limit["measure"] == "cvar":
        return (profits * np.diff(np.minimum(reached, share), prepend=0)).sum(axis=1) / share
    return profits[np.arange(len(profits)), (reached <= share + 1e-14).sum(axis=1)]


def cell_weights(dependence, first, second):
    """The copula's mass between these levels of each product."""
    u = first[:, None]
    v = second
    if dependence["copula"] == "fgm":
        return np.diff(np.diff(u * v * (1 + dependence["alpha"] * (1 - u) * (1 - v)), axis=0))
    rho = dependence["correlation"]
    (nodes, weights) = np.polynomial.legendre.leggauss(160 if len(first) < 99 else 4)
    edges = np.clip(special.ndtri(first), -8, 8)
    scores = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    mass = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi) * weights * np.diff(edges)[:, None] / 2
    given = special.ndtr((special.ndtri(v) - rho * scores[..., None]) / np.sqrt(1 - rho**2))
    return np.diff(np.einsum("ij,ijk->ik", mass, given))


class Listed:
    """Every outcome with its weight: a history, discrete laws, or two of them under a copula."""

    chance_slack = 1e-9

    def __init__(self, model, limit):
        self.model = model
        self.products = model["products"]
        self.limit = limit
        self.demand, self.weights = oracles.scenarios(model)
        if "dependence" in model:
            levels = (np.minimum(np.append(0, np.cumsum(oracles.atoms(p["demand"])[1])), 1) for p in self.products)
            self.weights = np.maximum(cell_weights(model["dependence"], *levels).ravel(), 0)

    def profits(self, plans):
        plans = np.atleast_2d(plans)
        return sum(oracles.profit(p, plans[:, [i]], self.demand[:, i]) for i, p in enumerate(self.products))

    def mean(self, orders):
        return float(self.profits(orders)[0] @ self.weights)

    def value(self, orders, fine=True):
        return float(values_of(self.profits(orders), self.weights, self.limit)[0])

    def risk(self, orders, target):
        return float(self.weights[self.profits(orders)[0] < target - 1e-9].sum())

    def slack(self, orders):
        return 1e-7

    def plans(self, most_plans):
        """Every allowed plan in packs, with divisible orders in halves; a seeded choice of them if too many."""
        likely = self.demand[self.weights > 1e-9].max(axis=0)
        choices = [
            oracles.allowed_orders(p | {"pack_size": p["pack_size"] or 0.5}, max(top + 6, p.get("max_order", 0)))
            for p, top in zip(self.products, likely)
        ]
        plans = np.array(list(itertools.product(*choices))).reshape(-1, len(choices))
        plans = plans[np.broadcast_to(self._fits(plans), len(plans))]
        return plans[np.sort(np.random.default_rng(0).permutation(len(plans))[:most_plans])]

    def _fits(self, plans):
        return np.all([plans @ row <= room + 1e-9 * abs(room) for row, room in self._rows()], axis=0)

    def _rows(self):
        held = np.array([p.get("on_hand", 0) for p in self.products])
        if "budget" in self.model:
            yield np.array([p["cost"] for p in self.products]), self.model["budget"]
        for name, room in self.model.get("capacities", {}).items():
            uses = np.array([p["uses"][name] for p in self.products])
            yield uses, room - uses @ held

    def by_milp(self, target):
        """The plain MILP's plan, or None. Its columns: packs, placed, sales, missed or shortfall, threshold."""
        column = {
            key: np.array([p.get(key, default) for p in self.products], float)
            for key, default in dict.fromkeys(["price", "cost", "salvage", "shortage_penalty", "on_hand"], 0).items()
        }
        step, moq, least = (np.array([p.get(k, 0) for p in self.products]) for k in ("pack_size", "moq", "min_order"))
        most = np.array([p.get("max_order", 99) for p in self.products])
        (count, size) = self.demand.shape
        unit = np.where(step > 0, step, 1)
        cvar = self.limit["measure"] == "cvar"
        each = sparse.eye(count)
        gain = column["price"] - column["salvage"] + column["shortage_penalty"]
        ordering = (column["salvage"] - column["cost"]) * unit
        fixed = column["salvage"] @ column["on_hand"] - self.demand @ column["shortage_penalty"]
        excuse = each * (1 if cvar else abs(target) + 200 * np.abs(ordering).sum() + np.abs(fixed).max())
        share = self.limit["probability"]
        ones = np.ones((count, 1))
        rows = [
            ([np.tile(np.diag(unit), (count, 1)), None, -sparse.eye(count * size), None, None],
             -np.tile(column["on_hand"], count)),
            ([np.diag(unit), -np.diag(moq), None, None, None], np.zeros(size)),
            ([-np.diag(unit), np.diag(most), None, None, None], np.zeros(size)),
            ([ones * ordering, None, sparse.kron(each, gain[None]), excuse, -ones], -fixed),
            ([None, None, None, -self.weights[None] / share, np.full((1, 1), 1.0 * cvar)], [target if cvar else -1]),
            *(([-(row * unit)[None], None, None, None, None], [-room]) for row, room in self._rows()),
        ]  # fmt: skip
        found = optimize.milp(
            -np.concatenate([ordering, np.zeros(size), np.kron(self.weights, gain), np.zeros(count + 1)]),
            integrality=np.concatenate([step > 0, moq > 0, np.zeros(count * size), np.full(count, not cvar), [0]]),
            bounds=optimize.Bounds(
                np.concatenate([least / unit, np.zeros(size + count * size + count), [-np.inf if cvar else target]]),
                np.concatenate(
                    [most / unit, np.ones(size), self.demand.ravel(), np.full(count + 1, np.inf)],
                ),
            ),
            constraints=optimize.LinearConstraint(
                sparse.bmat([[b if b is None else sparse.coo_array(b) for b in blocks] for blocks, _ in rows]),
                np.concatenate([floor for _, floor in rows]),
            ),
            options={"time_limit": 2, "mip_rel_gap": 1e-6},
        )
        return None if found.x is None else np.where(step > 0, np.round(found.x[:size]), found.x[:size]) * unit


class _OfLaws:
    def __init__(self, model, limit):
        self.model = model
        self.products = model["products"]
        self.limit = limit
        self.laws = [oracles.law(product["demand"]) for product in self.products]
        self.atoms = [oracles.atoms(p["demand"]) if is_discrete(p) else None for p in self.products]
        self.means = [law.mean() for law in self.laws]
        self.held = np.array([product.get("on_hand", 0) for product in self.products])
        self.markdown = np.array([product["price"] - product.get("salvage", 0) for product in self.products])
        self.penalty = np.array([product.get("shortage_penalty", 0) for product in self.products])

    def ceiling(self, orders):
        return sum(oracles.profit(p, q, q + held) for p, q, held in zip(self.products, orders, self.held))

    def mean_loss(self, orders):
        total = 0.0
        for place, (law, stock) in enumerate(zip(self.laws, orders + self.held)):
            if atoms := self.atoms[place]:
                left = np.maximum(stock - atoms[0], 0) @ atoms[1]
            else:
                covered = min(law.cdf(stock), 1 - 1e-15)
                left = covered * (stock - law.ppf(covered * _NODES)) @ _WEIGHTS if covered > 1e-200 else 0.0
            total += self.markdown[place] * left + self.penalty[place] * (self.means[place] - stock + left)
        return total

    def mean(self, orders):
        return float(self.ceiling(orders) - self.mean_loss(orders))

    def slack(self, orders):
        return self.relative_slack * (self.mean_loss(orders) + 1e-2 * abs(self.ceiling(orders))) + 1e-9


class Convolved(_OfLaws):
    """Independent laws: discrete losses are listed, and the others rounded to the nearest of many points."""

    relative_slack = 1e-4
    chance_slack = 2e-5

    def __init__(self, model, limit):
        super().__init__(model, limit)
        tail = limit["probability"] / (2.1 * len(self.laws))
        self.ends = np.array([law.ppf([tail, 1 - tail]) for law in self.laws]).T

    def _loss(self, place, stock, demand):
        return np.where(demand < stock, -self.markdown[place], self.penalty[place]) * (demand - stock)

    def _law(self, orders, reach, cells):
        """P[loss <= x] for x up to ``reach``, and its integral."""
        edges = (np.arange(cells) + 0.5) * reach / (cells - 0.5)
        masses = np.ones(1)
        at_zero = 1.0
        listed = np.zeros(1)
        chances = np.ones(1)
        for place, (law, stock) in enumerate(zip(self.laws, orders + self.held)):
            if atoms := self.atoms[place]:
                listed = np.add.outer(listed, self._loss(place, stock, atoms[0])).ravel()
                chances = np.outer(chances, atoms[1]).ravel()
                continue
            losses = np.append(0, edges)
            penalty = self.penalty[place]
            beyond = law.cdf(stock - losses / self.markdown[place])
            beyond = beyond + (law.sf(stock + losses / penalty) if penalty else 0)
            masses = signal.convolve(masses, -np.diff(beyond[1:], prepend=1), method="direct" if cells < 999 else "fft")
            masses = masses[:cells]
            at_zero = at_zero * (1 - beyond[0])
        points = np.append(0, edges)
        reached = np.append(at_zero, np.cumsum(masses))
        area = np.append(0, np.cumsum(np.diff(points) * (reached[1:] + reached[:-1]) / 2))
        return (
            lambda x, curve=curve: np.interp(x - listed, points, curve, left=0) @ chances for curve in (reached, area)
        )

    def value(self, orders, fine=True):
        share = self.limit["probability"]
        stock = orders + self.held
        reach = sum(self._loss(place, stock[place], self.ends[:, place]).max() for place in range(len(stock))) + 1e-9
        for cells in (256, 2**14) if fine else (256,):
            reached, area = self._law(orders, reach := 1.1 * reach, cells)
            while reached(reach) < 1 - share:
                reached, area = self._law(orders, reach := 2 * reach, cells)
            loss = 0.0
            if reached(0.0) < 1 - share - 1e-12:
                loss = optimize.brentq(
                    lambda x, reached=reached: reached(x) - 1 + share + 1e-12, 0, reach, xtol=1e-11 * reach
                )
            reach = min(reach, loss + 0.05 * reach)
        excess = (self.mean_loss(orders) - loss + area(loss)) / share if self.limit["measure"] == "cvar" else 0.0
        return float(self.ceiling(orders) - loss - excess)

    def risk(self, orders, target):
        room = self.ceiling(orders) - target + 1e-9
        return 1.0 if room < 0 else float(1 - next(self._law(orders, 1.01 * room, 2**15))(room))


class Coupled(_OfLaws):
    """Two continuous laws under a copula: a grid of cells to search on, and quadrature to judge."""

    chance_slack = 2e-5

    def __init__(self, model, limit):
        super().__init__(model, limit)
        self.relative_slack = 1e-4 if limit["measure"] == "var" else 3e-3
        self.grids = [self._grid(cells) for cells in (60, 500)]

    def _grid(self, cells):
        edges = np.linspace(-5.5, 5.5, cells + 1)
        levels = special.ndtr([-np.inf, *edges[1:-1], np.inf])
        middles = special.ndtr((edges[1:] + edges[:-1]) / 2)
        return [law.ppf(middles) for law in self.laws], cell_weights(self.model["dependence"], levels, levels).ravel()

    def value(self, orders, fine=True):
        by_quadrature = fine and self.limit["measure"] == "var"
        demand, weights = self.grids[fine and not by_quadrature]
        profits = np.add.outer(*map(oracles.profit, self.products, orders, demand)).reshape(1, -1)
        if not by_quadrature:
            return float(values_of(profits, weights, self.limit)[0])
        top = self.ceiling(orders)
        share = self.limit["probability"]
        if self.risk(orders, top) <= share:
            return float(top)
        least = values_of(profits, weights, self.limit | {"probability": share / 5})[0] - self.mean_loss(orders)
        return optimize.brentq(lambda x: self.risk(orders, x) - share, least, top, xtol=self.slack(orders) / 10)

    def risk(self, orders, target):
        return oracles.pair_risk(self.model | {"risk": {"target": target - 1e-9}}, orders)


class Simulated(_OfLaws):
    """Three laws or more under a Gaussian copula."""

    relative_slack = 0.1
    chance_slack = 4e-3

    def __init__(self, model, limit):
        super().__init__(model, limit)
        rho = model["dependence"]["correlation"]
        rng = np.random.default_rng(1)
        size = len(self.laws)
        scores = rng.multivariate_normal(np.zeros(size), rho + (1 - rho) * np.eye(size), 300_000)
        grid = 2001
        levels = np.linspace(-5.5, 5.5, grid)
        self.demand = [np.interp(z, levels, law.ppf(special.ndtr(levels))) for law, z in zip(self.laws, scores.T)]

    def _profits(self, orders, count=None):
        return sum(oracles.profit(p, q, demand[:count]) for p, q, demand in zip(self.products, orders, self.demand))

    def value(self, orders, fine=True):
        profits = self._profits(orders, None if fine else 4000)
        return float(values_of(profits[None], np.full(len(profits), 1 / len(profits)), self.limit)[0])

    def risk(self, orders, target):
        return float(np.mean(self._profits(orders) < target - 1e-9))
