"""A small problem and what a user has done to it, in plain arrays. It shares no code with newsvar."""

import itertools
from dataclasses import dataclass, field

import numpy as np

NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)
TIE = 1e-11


@dataclass
class World:
    """``rules`` give each plan's excess over a limit, relative to its terms. ``snaps`` move plans onto equalities."""

    names: list
    keys: dict  # of the products, an array each
    risk: dict | None
    budget: float | None
    unit: float  # of quantity
    history: np.ndarray | None = None
    means: np.ndarray | None = None  # of two exponential products
    alpha: float = 0.0
    rules: dict = field(default_factory=dict)
    snaps: dict = field(default_factory=dict)
    goal: object = None  # a function of plans, and the sign that makes it one to maximise
    weights: np.ndarray | None = None  # of the periods
    laws: list | None = None  # discrete ones, whose every outcome the history lists
    objective: dict | None = None  # the problem's key
    costs: list = field(default_factory=list)  # functions of plans, which add up to the extra cost
    usable: np.ndarray | None = None  # the share of each order that can be sold, by period
    late_price: np.ndarray | None = None  # of units that are bought once demand is known
    most_late: float = np.inf

    @property
    def chances(self):
        weights = np.ones(len(self.history)) if self.weights is None else self.weights
        return weights / weights.sum()

    def extra_cost(self, plans):
        return sum((cost(plans) for cost in self.costs), np.zeros(len(plans)))

    @property
    def usual(self):
        """The greatest demand, or about that."""
        return 3 * self.means if self.history is None else np.maximum(self.history.max(axis=0), self.unit)

    @property
    def money(self):
        return float(np.abs(self.keys["price"] - self.keys["salvage"]) @ self.usual)

    def if_unsold(self, plans):
        keys = self.keys
        return (plans + keys["on_hand"]) @ keys["salvage"] - plans @ keys["cost"] - self.extra_cost(plans)

    def profits(self, plans):
        """A row a plan, and a column a period."""
        keys = self.keys
        spoilt = plans[:, None] * (0 if self.usable is None else 1 - self.usable)
        sold = np.minimum((plans + keys["on_hand"])[:, None] - spoilt, self.history)
        lost = (self.history - sold) @ keys["shortage_penalty"]
        profits = sold @ (keys["price"] - keys["salvage"]) - lost - spoilt @ keys["salvage"]
        if self.late_price is not None:
            margin = np.maximum(keys["price"] + keys["shortage_penalty"] - self.late_price, 0)
            profits += np.minimum(self.history - sold, self.most_late) @ margin
        return profits + self.if_unsold(plans)[:, None]

    def mean(self, plans):
        if self.history is not None:
            return self.profits(plans) @ self.chances
        sold = -self.means * np.expm1(-(plans + self.keys["on_hand"]) / self.means)
        return sold @ (self.keys["price"] - self.keys["salvage"]) + self.if_unsold(plans)

    def tail_mean(self, plans, share):
        profits, reached = self._ranked(plans)
        return (profits * np.diff(np.minimum(reached, share), prepend=0)).sum(axis=1) / share

    def _ranked(self, plans):
        """The profits from the worst on, and the chance of each or a worse one."""
        profits = self.profits(plans)
        ranks = np.argsort(profits, axis=1)
        return np.take_along_axis(profits, ranks, axis=1), np.cumsum(self.chances[ranks], axis=1)

    def quantile(self, plans, share):
        if self.history is not None:
            profits, reached = self._ranked(plans)
            return profits[np.arange(len(plans)), (reached <= share * (1 + 1e-9)).sum(axis=1)]
        low = self.if_unsold(plans)
        high = low + (plans + self.keys["on_hand"]) @ (self.keys["price"] - self.keys["salvage"])
        for _ in range(30):
            is_over = self._chance_of_pair(plans, middle := (low + high) / 2) > share
            low, high = np.where(is_over, low, middle), np.where(is_over, middle, high)
        return low

    def chance(self, plans, target):
        if self.history is not None:
            return (self.profits(plans) < target - TIE * self.money) @ self.chances
        return self._chance_of_pair(plans, target)

    def _chance_of_pair(self, plans, target):
        """By quadrature over the first product's takings, under Gumbel's copula."""
        markdown = self.keys["price"] - self.keys["salvage"]
        scale = markdown * self.means
        first, second = ((plans + self.keys["on_hand"]) * markdown).T
        needed = target - self.if_unsold(plans)

        def cdf(x, product):
            return -np.expm1(-np.maximum(x, 0) / scale[product])

        start = np.clip(needed - second, 0, first)
        end = np.clip(needed, start, first)
        x = start[:, None] + (NODES + 1) / 2 * (end - start)[:, None]
        u, v = cdf(x, 0), cdf(needed[:, None] - x, 1)
        between = (v * (1 + self.alpha * (1 - v) * (1 - 2 * u)) * (1 - u) / scale[0]) @ WEIGHTS * (end - start) / 2
        u = cdf(first, 0)
        v = np.where(needed - first > second + TIE * self.money, 1.0, cdf(needed - first, 1))
        return cdf(start, 0) + between + v - u * v * (1 + self.alpha * (1 - u) * (1 - v))

    def allowed(self, plans, slack):
        """Which plans keep the ordering rules and the user's rows, to within this share of their terms."""
        keys = self.keys
        near = 1e-9 * self.usual
        packs = plans / np.where(keys["pack_size"] > 0, keys["pack_size"], np.inf)
        kept = (np.abs(packs - np.round(packs)) < 1e-6) & ((plans == 0) | (plans >= keys["moq"] - near))
        kept = (kept & (plans >= keys["min_order"] - near) & (plans <= keys["max_order"] + near)).all(axis=1)
        if self.budget is not None:
            kept &= plans @ keys["cost"] + self.extra_cost(plans) <= self.budget * (1 + slack)
        for rule in self.rules.values():
            kept[kept] = rule(plans[kept]) <= slack
        return kept

    def keeps_limit(self, plans, target, slack):
        share = self.risk["probability"]
        if self.risk.get("measure") == "cvar":
            return self.tail_mean(plans, share) >= target - slack * self.money
        return self.chance(plans, target) <= share * (1 + (1e-9 if self.history is not None else slack))

    def plans(self, around=None):
        """Every plan in whole units, or a grid, to well past the greatest demand; and a finer grid around one plan."""
        count = len(self.names)
        if self.history is None:
            axes = [top * np.append(np.linspace(0, 1, 110) ** 2 * 1.5, np.geomspace(1.6, 20, 10)) for top in self.usual]
        else:
            steps = np.arange(140) / 2 if count == 2 else np.append(np.arange(26), np.arange(27, 50, 3))
            axes = [steps * self.unit] * count
        packs = self.keys["pack_size"]
        axes = [np.unique(np.round(axis / pack) * pack) if pack else axis for axis, pack in zip(axes, packs)]
        grids = [np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, count)]
        if around is not None:
            offsets = np.array(list(itertools.product(np.linspace(-1, 1, 21 if count == 2 else 7), repeat=count)))
            grids += [np.maximum(around + offsets * width * self.usual * (packs == 0), 0) for width in (0.1, 0.01)]
        plans = np.vstack(grids)
        for snap in self.snaps.values():
            plans = np.unique(snap(plans.copy()), axis=0)
        return plans


def _keys(rng, count, unit, money):
    """Prices, and an ordering rule for some of the products."""
    price = rng.uniform(2, 12, count)
    cost = price * rng.uniform(0.15, 0.85, count)
    salvage = cost * rng.choice([0, 0.3, 0.8, -0.2], count)
    keys = {"price": price * money / unit, "cost": cost * money / unit, "salvage": salvage * money / unit}

    def sometimes(chance, values, otherwise=0.0):
        return np.where(rng.random(count) < chance, rng.choice(values, count) * unit, otherwise)

    return keys | {
        "on_hand": sometimes(0.15, [1, 3, 15]),
        "min_order": sometimes(0.1, [1, 2]),
        "max_order": sometimes(0.15, [6, 12, 30], np.inf),
        "moq": sometimes(0.12, [3, 5]),
        "pack_size": sometimes(0.15, [1, 2, 3]),
        "shortage_penalty": np.zeros(count),
    }


def _with_limit(rng, world):
    """A limit that binds, or is just out of reach, as often as not."""
    plans = world.plans()
    plans = plans[world.allowed(plans, 0.0)]
    best = plans[[world.mean(plans).argmax()]]
    if rng.random() < 0.3:
        world.budget = float(
            max(best[0] @ world.keys["cost"] * rng.uniform(0.5, 1.3), (plans @ world.keys["cost"]).min())
        )
    if rng.random() < 0.15:
        return world
    share = float(rng.choice([0.01, 0.05, 0.2] if world.history is None else [0.1, 0.2, 0.35]))
    world.risk = {"probability": share}
    if world.history is None:
        targets = np.linspace(-0.5, 0.5, 400) * world.money
        target = targets[np.searchsorted(world.chance(np.repeat(best, 400, axis=0), targets), share) - 1]
    elif rng.random() < 0.35:
        world.risk["measure"] = "cvar"
        target = world.tail_mean(best, share)[0]
    else:
        target = np.quantile(world.profits(best), share)
    world.risk["target"] = float(target + world.money * rng.choice([-0.3, -0.02, 0.005, 0.02, 0.04]))
    kind = rng.random()
    if kind < 0.12:
        del world.risk["target"]
        world.risk["target_share"] = float(rng.choice([0.05, 0.3, 0.5]))
    elif kind < 0.32 and world.history is not None:
        world.risk["give_up"] = float(rng.choice([0.01, 0.05, 0.2]))
        if kind < 0.24:
            del world.risk["target"]
    return world


def _with_weights(rng, world):
    """As a weighted history; or as discrete laws, with every outcome listed."""
    if len(world.names) == 3 or rng.random() < 0.6:
        world.weights = rng.choice([1, 1, 2, 5, 0.37], len(world.history))
        return
    values = [np.sort(rng.choice(15, 4, replace=False)) * world.unit for _ in world.names]
    world.laws = [(own, rng.dirichlet([3] * 4)) for own in values]
    world.history = np.array(list(itertools.product(*values)))
    world.weights = np.outer(*(chances for _, chances in world.laws)).ravel()


def draw_world(rng, has_history, weighted=False):
    unit = float(rng.choice([1, 1, 1, 1e-3, 1e3]))
    count = int(rng.choice([2, 3])) if has_history else 2
    keys = _keys(rng, count, unit, float(rng.choice([1, 1, 1, 1e-4, 1e5])))
    world = World(list("abc")[:count], keys, None, None, unit)
    if has_history:
        periods = int(rng.integers(5, 25))
        world.history = np.round(rng.gamma(3, rng.uniform(0.7, 2, count), (periods, count))).clip(0, 14) * unit
        keys["shortage_penalty"] = keys["price"] * (rng.random(count) < 0.15) * 0.3
        if count == 3 or rng.random() < 0.5:
            keys["pack_size"] = np.maximum(keys["pack_size"], unit)
        if weighted:
            _with_weights(rng, world)
    else:
        world.means = rng.uniform(3, 12, 2) * unit
        world.alpha = float(rng.choice([0, 0, 0, 0.8, -0.5]))
    return _with_limit(rng, world)
