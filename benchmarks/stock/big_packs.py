"""`stock.big_packs`: the margin that newsvar's orders lose with large packs, against value iteration.

The oracle shares no code with newsvar. Its state is the list of packs on the shelf and on their way, each with its
life and its units left. A pack is ordered for the same morning, or for the next with a lead time.
"""

import itertools
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import sparse, stats

import newsvar
from benchmarks.common import publish, table

PRICE, COST = 3.0, 1.8
MOST_PACKS = 5  # in one order
SHOPS = 12  # states planned side by side, as the products of one model
ROUNDS = 5
GOAL = 0.01


class Case(NamedTuple):
    mean: float
    pack: int
    life: int | None
    holding: float
    lead_time: int


def cases():
    for mean, days, lead_time in itertools.product((0.5, 2, 5), (2, 5, 10), (0, 1)):
        pack = round(mean * days)
        yield Case(mean, pack, None, 0.002 if lead_time else 0.02, lead_time)
        yield from (Case(mean, pack, life, 0.002, lead_time) for life in (days + 1, 2 * days))


def after_a_day(case, shelf, demand):
    """The shelf, as (life, units) from the oldest, and the day's takings less its holding cost."""
    left = []
    sold = 0
    for life, units in shelf:
        taken = min(units, demand - sold)
        sold += taken
        if units > taken and life != 1:
            left.append((life and life - 1, units - taken))
    if case.life is None:
        left = [(None, sum(units for _, units in left))] * bool(left)
    return tuple(left), PRICE * sold - case.holding * sum(units for _, units in left)


def choices(case, shelf):
    """The packs that may be ordered: none on top of what two very busy days would sell."""
    room = 2 * case.mean + 4.5 * np.sqrt(2 * case.mean) - sum(units for _, units in shelf)
    return range(int(np.clip(room // case.pack + 2, 1, MOST_PACKS + 1)))


class Oracle:
    """``regret[state, packs]`` is what that order loses against the best, and ``margin`` is the best profit a day."""

    def __init__(self, case):
        demands = np.arange(int(stats.poisson.ppf(1 - 1e-7, case.mean)) + 1)
        chances = stats.poisson.pmf(demands, case.mean) / stats.poisson.cdf(demands[-1], case.mean)
        self.states = [()]
        numbers = {(): 0}
        rewards, moves = [], []
        for number, shelf in enumerate(self.states):
            rewards.append(np.full(MOST_PACKS + 1, -np.inf))
            for packs in choices(case, shelf):
                new = ((case.life, packs * case.pack),) * bool(packs)
                rewards[-1][packs] = -COST * packs * case.pack
                for demand, chance in zip(demands.tolist(), chances):
                    left, earned = after_a_day(case, shelf + new * (not case.lead_time), demand)
                    left += new * case.lead_time
                    if numbers.setdefault(left, len(numbers)) == len(self.states):
                        self.states.append(left)
                    rewards[-1][packs] += chance * earned
                    moves.append((chance, number * (MOST_PACKS + 1) + packs, numbers[left]))
        chance, *cells = zip(*moves)
        self.moves = sparse.csr_array((chance, cells), (len(numbers) * (MOST_PACKS + 1), len(numbers)))
        values = np.zeros(len(numbers))
        rewards = np.array(rewards)
        while True:
            worth = rewards + (self.moves @ values).reshape(len(numbers), -1)
            change = worth.max(axis=1) - values
            if np.ptp(change) < 1e-6:
                break
            values += 0.7 * (change - change[0])
        self.margin = change.mean()
        self.regret = worth.max(axis=1, keepdims=True) - worth

    def visits(self, policy):
        """The share of days in each state, in the long run."""
        moves = self.moves[np.arange(len(policy)) * (MOST_PACKS + 1) + policy].T
        shares = np.eye(1, len(policy))[0]
        for _ in range(600):
            shares = (shares + moves @ shares) / 2
        return shares


def planned(case, shelves):
    """newsvar's order in packs, for each of these shelves."""
    product = {"price": PRICE, "cost": COST, "pack_size": case.pack, "holding_cost": case.holding}
    product |= {"shelf_life": case.life or "unlimited", "demand": {"distribution": "poisson", "mean": case.mean}}
    products = []
    for number, shelf in enumerate(shelves):
        ages = np.zeros(case.life or 1)
        for life, units in shelf:
            ages[(life or 1) - 1] += units
        products.append(product | {"name": str(number), "on_hand": ages.tolist()})
    result = newsvar.solve(newsvar.Problem(products, deliveries={"lead_time": case.lead_time}))
    return [round(order / case.pack) for order in result.orders.values()]


def loss(case, rounds=ROUNDS):
    """The best margin a day, and the part of it that is lost in the states that following newsvar leads to.

    Each round plans more states, drawn by how often they are visited. Their mean regret stands for all.
    """
    oracle = Oracle(case)
    policy = oracle.regret.argmin(axis=1)
    is_planned = np.zeros(len(policy), dtype=bool)
    rng = np.random.default_rng(0)
    for _ in range(rounds):
        drawn = rng.choice(len(policy), 40 * SHOPS, p=(shares := oracle.visits(policy)) / shares.sum())
        new = [state for state in dict.fromkeys(drawn.tolist()) if not is_planned[state]][:SHOPS]
        if new:
            packs = planned(case, [oracle.states[state] for state in new])
            assert all(own in choices(case, oracle.states[state]) for own, state in zip(packs, new)), (case, packs)
            policy[new] = packs
            is_planned[new] = True
    shares = oracle.visits(policy) * is_planned
    lost = shares @ oracle.regret[np.arange(len(policy)), policy] / shares.sum()
    return oracle.margin, lost


def main():
    listed = list(cases())
    with ProcessPoolExecutor() as pool:
        found = dict(zip(listed, pool.map(loss, listed)))
    print(*(f"{case} {margin:.3f} {lost / max(margin, 1e-9):.2%}" for case, (margin, lost) in found.items()), sep="\n")
    rows = []
    for days in (2, 5, 10):
        shares = [lost / margin for case, (margin, lost) in found.items() if case.pack == round(days * case.mean)]
        verdict = "met" if max(shares) <= GOAL else "**missed**"
        rows.append([days, len(shares), f"{np.mean(shares):.2%}", f"{max(shares):.2%}", verdict])
    publish(
        "benchmarks.md",
        "big packs",
        table(["days of demand in a pack", "cases", "mean loss", "worst", "goal: 1%"], rows),
    )


if __name__ == "__main__":
    main()
