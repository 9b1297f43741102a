"""The recipes of docs/architecture.md, followed to the letter on a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.samples import FIG3_PROFIT, ROOT, fig3, product

PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")


@pytest.fixture
def follow(folder, write):
    """Adds a recipe's one file and one line, and gives a way to run the command with them."""

    def follow(title):
        recipe = PAGE.partition(f"### {title}\n")[2].partition("\n##")[0]
        ((path, source),) = re.findall(r"```python (\S+)\n(.*?)```", recipe, re.DOTALL)
        ((name, listing, registry),) = re.findall(r'Add `("\S+")` to `(\w+)` in `(\S+)`', recipe)
        shutil.copytree(ROOT / "newsvar", folder / "newsvar")
        shutil.copy(ROOT / "solvers.yaml", folder)
        write(path, source)
        write(registry, re.sub(rf"(?m)^({listing}\b.* = \[)", rf"\1{name}, ", (folder / registry).read_text("utf-8")))
        return lambda *words: subprocess.check_output(
            [sys.executable, "-m", "newsvar", *words], env=os.environ | {"PYTHONPATH": str(folder)}, text=True
        )

    return follow


def test_add_a_law(follow, write):
    command = follow("Add a law")
    model = {"products": [product("a", 5, 2, 0, {"distribution": "ramp", "peak": 10})]}
    found = json.loads(command("solve", write("m.json", model), "--json"))
    assert found["orders"]["a"] == pytest.approx(10 * 0.6**0.5)
    assert found["expected_profit"] == pytest.approx(2 * found["orders"]["a"])  # 3 q - 5 q^3 / 300


def test_add_a_formulation(follow, write):
    command = follow("Add a formulation")
    found = json.loads(command("solve", write("m.json", fig3()), "--method", "logarithmic", "--json"))
    assert (found["method"], found["status"], found["solver_status"]) == ("logarithmic", "optimal", "optimal")
    assert found["expected_profit"] == pytest.approx(FIG3_PROFIT, rel=1e-4)
    assert "logarithmic" in command("solve", "--help")


def test_add_a_source_of_demand(follow, write):
    command = follow("Add a source of demand")
    model = {
        "products": [{"name": name, "price": 5, "cost": 1} for name in "ab"],
        "guesses": [[2, 4], [6, 8], [10, 12]],
        "risk": {"target": 20, "probability": 0.1},
    }
    found = json.loads(command("solve", write("m.json", model), "--json"))
    # The worst guess brings in 30, so 10 units may be ordered; the 4 beyond it each sell two times in three.
    assert (found["status"], found["expected_profit"]) == ("optimal", pytest.approx(30 + 4 * 5 * 2 / 3 - 10))
