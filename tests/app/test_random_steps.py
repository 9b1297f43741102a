"""An owner who presses and types at random. Every screen opens, it agrees with `solve`, and no record is lost."""

import csv
import json
import random
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from newsvar.cli import app

FIRST_DAY = date(2026, 1, 5)
TEXTS = [
    "",
    "0",
    "1",
    "2",
    "3",
    "6",
    "12",
    "40",
    "0,5",
    "2.75",
    "1.200",
    "-4",
    "9e99",
    "many",
    "20:0.3",
    "tart",
    "=1+1",
]
MAY_LOSE = ("withdraw-orders", "close", "start-again", "undo", "correct", "record", "columns")


class Till:
    """Its range, prices and stores change now and then, and some of its exports are wrong."""

    def __init__(self, rng):
        self.rng = rng
        self.day = 0
        self.stores = ["North", "South"][: rng.randint(1, 2)]
        self.products = {"bread": [30, 3.0], "tart": [9, 4.5], 'milk, "whole"': [14, 1.2]}

    def _rows(self, day):
        for store in self.stores:
            for place, (name, (mean, price)) in enumerate(self.products.items()):
                sold = np.random.default_rng([day, place, len(store), ord(store[0])]).poisson(mean)
                yield f'{FIRST_DAY + timedelta(day)},{store},"{name.replace(chr(34), 2 * chr(34))}",{sold},{price}\n'

    def _change(self):
        name = self.rng.choice(list(self.products))
        match self.rng.randrange(16):
            case 0:
                self.products[f"bun {self.day}"] = [8, 2.0]
            case 1:
                self.products[f"{name} II"] = self.products.pop(name)
            case 2:
                self.products[name][1] += 0.5
            case 3:
                self.stores = ["North", "South"]
            case 4:
                self.day += 1

    def export(self, days):
        self._change()
        first = max(self.day - self.rng.choice([0, 0, 2]), 0)
        self.day += days
        text = "Date,Store,Item,Qty,Price\n" + "".join(row for day in range(first, self.day) for row in self._rows(day))
        wrong = [text.replace("Item", "Article"), text + "soon,North,bread,x,1\n", "", text + text.partition("\n")[2]]
        return "till.csv", (self.rng.choice(wrong) if first and self.rng.random() < 0.2 else text).encode()


def recorded():
    """The rows of the record, by day and product. Those of a store are its own."""
    path = Path("model-deliveries.csv")
    return [tuple(row) for row in csv.reader(path.read_text("utf-8-sig").splitlines()[1:])] if path.exists() else []


def fill_in(owner, rng):
    fields = [field for field in owner.page.select("[name]") if field.get("type") != "hidden"]
    for field in rng.sample(fields, min(len(fields), rng.choice([0, 1, 1, 2]))):
        choices = [option.get("value", option.text) for option in field.find_all("option")]
        choices = choices or {"checkbox": ["", "on"], "range": ["0", "1", "99"]}.get(field.get("type"), TEXTS)
        owner.typed[field["name"]] = rng.choice(choices)


def step(owner, till, rng):
    """Returns the action that it asked for."""
    kind = rng.random()
    owner.agrees = rng.random() < 0.8
    if owner.screen == "start" or kind < 0.18:
        owner.drop(
            *(till.export(35 if owner.screen == "start" else rng.randint(1, 3)) for _ in range(rng.randint(1, 2)))
        )
        return "drop"
    if kind < 0.24:
        owner.send("undo")
        return "undo"
    if kind < 0.32:
        first = FIRST_DAY + timedelta(till.day + rng.choice([-3, -1, 0, 1, 300, -300]))
        owner.open(
            first=str(first), last=str(first + timedelta(rng.choice([0, 2, -1, 30]))), store=rng.choice(till.stores)
        )
        return "orders"
    owner.open(rng.choice(["orders"] * 4 + ["prices"] * 2 + ["sales", "recorded"]), first="", last="")
    if owner.screen == "prices" and owner.marked:
        owner.press("Fill empty costs")
    fill_in(owner, rng)
    buttons = [own for own in owner.page.select("button[data-do], form button") if own.get("data-do") != "start-again"]
    buttons += owner.page.select("button.main") * len(buttons)
    if not buttons:
        return "orders"
    owner.click(button := rng.choice(buttons))
    owner.typed = {} if owner.marked else owner.typed
    return button.get("data-do") or button.find_parent("form")["data-do"]


def check(owner):
    screen, view, typed = owner.screen, owner.view, owner.typed
    owner.typed = {}
    for name in ("sales", "prices", "recorded", "worth", "orders"):
        assert "html" in owner.ask(name, first="", last="")
    assert owner.open("sales").screen == "start" or owner.buttons("Save, and on")
    if owner.open("orders", first="", last="").page.select("[data-place]"):
        plans = json.loads(CliRunner().invoke(app, ["solve", "model.yaml", "--json"]).stdout)
        stores = [option["value"] for option in owner.page.select("[data-view=store] option")]
        plan = plans[stores.index(owner.view["store"])] if stores else plans
        advice = owner.orders(column=".advice")
        assert {name: advice.get(name, 0) for name in plan["orders"]} == pytest.approx(plan["orders"], abs=1e-3)
    owner.typed = typed
    owner.open("orders" if screen == "start" else screen, **view)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
def test_random_steps(owner, seed):
    rng = random.Random(seed)
    till = Till(rng)
    owner.drop(till.export(35)).type({"Store": "by" * (seed % 2)}).press("Save")
    owner.fill_costs({owner.page.select("[data-tag] input.shelf_life")[-1]["aria-label"]: 3})
    taken = set()
    for _ in range(60):
        before = recorded()
        taken.add(action := step(owner, till, rng))
        if action not in MAY_LOSE:
            assert recorded() == before
        elif action in ("correct", "record"):
            assert [row[:2] for row in recorded()[: len(before)]] == [row[:2] for row in before]
        elif action == "columns" and not any(Path("removed").glob("model-deliveries*")):
            assert [row[:3] for row in recorded()] == [row[:3] for row in before]
        check(owner)
    assert {"record", "drop", "save-prices"} <= taken
