"""Every store and day in one command, and the order sheet."""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from newsvar.api.batch import workers
from tests.shops import LIMIT, PRICES, long, sales

DAYS = "2024-03-11..2024-03-12"


@pytest.fixture
def chain(write):
    """South has local prices. Kiosk opened too lately for a forecast."""
    stores = {"North": sales(70), "South": sales(70, 1) * 2, "Kiosk": sales(70)[-5:]}
    pd.concat(long(frame).assign(Store=name) for name, frame in stores.items()).to_csv("sales.csv", index=False)
    prices = pd.concat(pd.DataFrame(PRICES).assign(Store=name, pack_size=[12, 1, 1]) for name in stores)
    prices.loc[prices.Store == "South", "price"] *= 1.5
    prices.to_csv("prices.csv", index=False)

    def model(name="chain.json", **history):
        history = {"file": "sales.csv", **(history or {"by": "Store"})}
        return write(name, {"products": "prices.csv", "history": history, "risk": LIMIT | {"probability": 0.2}})

    return model


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_plan_is_the_one_it_would_get_alone(jobs, chain, cli):
    found = cli("solve", chain(), "--for", DAYS, "--jobs", jobs, "--json", code=2)
    plans = {(part["by"]["Store"], part["for"]): part for part in found}
    assert len(plans) == 6 and "too few sales" in plans["Kiosk", "2024-03-11"]["error"]
    for store, day in (("North", "2024-03-11"), ("South", "2024-03-12")):
        alone = cli("solve", chain("one.json", where={"Store": store}), "--for", day, "--json")
        assert all(
            plans[store, day][key] == alone[key] for key in ("orders", "expected_profit", "risk", "track_record")
        )
    assert plans["South", "2024-03-11"]["expected_profit"] > 3 * plans["North", "2024-03-11"]["expected_profit"]


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_the_order_sheet_reads_back(ending, chain, cli):
    shown = cli("solve", chain(), "--for", DAYS, "--output", sheet := f"orders.{ending}", code=2)
    assert "Store Kiosk, 2024-03-12" in shown.splitlines()[-1]
    again = cli("evaluate", "chain.json", sheet, "--json")
    assert [part["status"] for part in again] == ["feasible"] * 4
    if ending == "csv":
        table = pd.read_csv(sheet, dtype=str)
        assert list(table)[:7] == ["Store", "date", "name", "order", "packs", "cost", "forecast"] and len(table) == 12
        assert table.order.str.isdigit().all() and table.cost.str.fullmatch(r"\d+(\.\d\d?)?").all()
        assert int(table.order[0]) == 12 * int(table.packs[0]) == again[0]["orders"]["roll"]
    elif ending == "xlsx":
        page = openpyxl.load_workbook(sheet).active
        assert (page.print_title_rows, [cut.id for cut in page.row_breaks.brk]) == ("$1:$1", [7])
        assert page["B2"].is_date and page["D2"].font.bold


def test_a_gap_lets_a_run_stop_early(chain, cli):
    words = ("solve", chain(where={"Store": "North"}), "--for", "monday", "--target-share", "81%", "--json")
    best = cli(*words)
    rough = cli(*words, "--gap", "10%")
    assert best["gap"] < 1e-4 < rough["gap"] <= 0.1 and rough["bound"] >= best["expected_profit"]
    assert not any("time limit" in note for note in rough["warnings"])
    assert "--gap" in cli("solve", "chain.json", "--gap", "7", code=2)


def square_or_die_once(folder, number):
    if number == 2 and not (mark := Path(folder, "died")).exists():
        mark.touch()
        os._exit(1)
    time.sleep(0.05)
    return number**2


def test_a_local_worker_that_dies_loses_nothing(folder):
    assert workers.in_processes(partial(square_or_die_once, folder), range(3), 2) == [0, 1, 4]
    assert Path("died").exists()


@pytest.mark.slow
def test_a_cluster_plans_the_chain_and_outlives_a_killed_worker(chain, cli, folder):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        assert workers.on_cluster(partial(square_or_die_once, folder), range(6), address) == [0, 1, 4, 9, 16, 25]
        assert Path("died").exists()
        words = ("solve", chain(), "--for", DAYS, "--json")
        there = cli(*words, "--scheduler", address, code=2)
        here = cli(*words, code=2)
    assert [part["orders"] for part in there] == [part["orders"] for part in here]


@pytest.mark.parametrize(
    ("old", "new", "words"), [("South", "Suoth", "Did you mean 'South'"), ("2024-03-1", "1/3/201", "month first")]
)
def test_a_sheet_that_is_unclear_is_refused(old, new, words, chain, cli):
    cli("solve", chain(), "--for", DAYS, "--output", "orders.csv", code=2)
    Path("orders.csv").write_text(Path("orders.csv").read_text().replace(old, new))
    assert words in cli("evaluate", "chain.json", "orders.csv", code=2)


def test_a_fault_in_the_sales_is_not_also_the_forecasts(write, cli):
    write("sales.csv", "date,roll,loaf,cake\n2024-01-01,3,four,5\n")
    model = write("m.json", {"products": PRICES, "history": "sales.csv", "forecast": {}})
    assert [fault["line"] for fault in cli("solve", model, "--json", code=2)["faults"]] == [2]


def test_a_cluster_that_loses_its_last_worker_ends(folder, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_WORKERLESS_SECONDS", 1.0)
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny", "--no-dashboard"]
        with subprocess.Popen([*command, "--host", "127.0.0.1"], stderr=subprocess.DEVNULL):
            (answer,) = workers.on_cluster(os._exit, [1], address)
    assert "lost its last worker" in str(answer)


def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().rpartition(")")[2].split()[0] != "Z"


@pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")
def test_local_workers_end_with_a_parent_that_is_killed(write):
    script = """
import os, pathlib, time
from newsvar.api.batch import workers
def wait(number):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(120)
if __name__ == "__main__":
    workers.in_processes(wait, [1, 2], 2)
"""
    with subprocess.Popen([sys.executable, write("run.py", script)], stderr=subprocess.DEVNULL) as parent:
        while len(marks := list(Path().glob("*.pid"))) < 2 and parent.poll() is None:
            time.sleep(0.05)
        parent.kill()
    for _ in range(600):
        if not any(is_running(mark.stem) for mark in marks):
            break
        time.sleep(0.05)
    assert len(marks) == 2 and not any(is_running(mark.stem) for mark in marks)
