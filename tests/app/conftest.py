import socket
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import uvicorn

from newsvar.app.server import App, guarded
from tests.app.owner import Owner

MARKUP = "<img src=x onerror=document.title='ran'>"
INPUTS = Path(__file__).parents[1] / "cases" / "app"


@pytest.fixture
def owner(folder):
    """At an app that runs in this process, on the test's own folder."""
    listener = socket.create_server(("127.0.0.1", 0))
    port = listener.getsockname()[1]
    server = uvicorn.Server(uvicorn.Config(guarded(App(debug=True), "t", port), log_level="critical", lifespan="off"))
    thread = threading.Thread(target=server.run, args=[[listener]])
    thread.start()
    yield Owner(f"http://127.0.0.1:{port}/?token=t").open()
    server.should_exit = True
    thread.join()


@pytest.fixture
def bakery(owner):
    """Set up, with sales to Sunday 2026-10-04 and milk that keeps for a week."""
    return owner.drop(INPUTS / "bakery.csv").press("Save").fill_costs({"Days on sale: Milk 1L": 7})


@pytest.fixture
def solved(cli):
    return lambda *options: cli("solve", "model.yaml", "--json", *options)["orders"]


@pytest.fixture
def export():
    """The text of generated sales on some of 60 days."""
    days = pd.date_range("2025-01-06", periods=60, name="Day")
    sales = pd.DataFrame(np.random.default_rng(0).poisson([30, 12, 5], (60, 3)), days, ["bread", "cake", MARKUP])
    return lambda rows: sales[rows].rename_axis(columns="Item").stack().rename("Qty").to_csv()
