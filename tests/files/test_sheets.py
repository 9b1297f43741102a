"""Order sheets out and in again, and files that cannot be written."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests import shops

DAYS = "2024-10-07..2024-10-09"


@pytest.fixture
def model(write):
    sales = shops.sales()[-56:].assign(gone=[4] * 20 + [0] * 36)
    write("sales.csv", pd.concat([shops.long(sales // n).assign(Store=f"S{n}") for n in (1, 2)]).to_csv(index=False))
    groups = ["bread", "bread", "sweet", "sweet"]
    products = [
        item | {"group": group} for item, group in zip([*shops.PRICES, {"name": "gone", "price": 2, "cost": 1}], groups)
    ]
    keys = {"history": {"file": "sales.csv", "by": "Store"}, "forecast": {"closed": ["2024-10-08"]}}
    return write("m.json", {"products": products, "risk": {"give_up": 0.01, "target_share": 0.95}, **keys})


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_grid_has_days_across_and_no_row_of_zeros_and_reads_back(ending, model, cli):
    plans = cli("solve", model, "--for", DAYS, "--layout", "grid", "--output", f"grid.{ending}", "--json")
    grid = (pd.read_csv if ending == "csv" else pd.read_excel)(f"grid.{ending}")
    assert list(grid.columns[:4]) == ["Store", "group", "name", "2024-10-07 compromise"] and len(grid.columns) == 6
    assert list(grid.group) == ["bread", "bread", "sweet"] * 2
    assert dict(zip(grid.name[:3], grid.iloc[:3, 3])) | {"gone": 0} == plans[0]["orders"]
    again = cli("evaluate", model, f"grid.{ending}", "--json")
    assert [(plan["for"], plan["orders"]) for plan in again] == [(plan["for"], plan["orders"]) for plan in plans]


@pytest.mark.parametrize("words", [["--layout", "gird", "-o", "x.csv"], ["--layout", "grid"]])
def test_a_layout_that_cannot_be_written_is_refused(words, model, cli):
    assert "--layout" in cli("solve", model, *words, code=2)


def test_a_store_with_a_line_break_reads_back(case, cli):
    case("orders/newline-in-a-store-name")
    plans = cli("solve", "model.yaml", "-o", "y.xlsx", "--json")
    assert cli("evaluate", "model.yaml", "y.xlsx", "--json")[0]["orders"] == plans[0]["orders"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("line", ["ulimit -f 1; {} -o o.xlsx >/dev/null", "{} --json >/dev/full", "{} >/dev/full"])
def test_a_full_disk_gives_one_line(line, case):
    case("orders/full-disk-tracebacks")
    command = line.format(f"'{sys.executable}' -B -m newsvar solve model.yaml")
    ended = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.count("\n"), list(Path().glob("*.xlsx"))) == (2, 1, [])


def test_a_read_only_file_is_not_replaced(case, write, cli):
    case("orders/full-disk-tracebacks")
    write("o.csv", "mine").chmod(0o444)
    assert "read-only" in cli("solve", "model.yaml", "-o", "o.csv", code=2) and Path("o.csv").read_text() == "mine"
