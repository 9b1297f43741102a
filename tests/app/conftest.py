import http.client
import json
import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

MARKUP = "<img src=x onerror=document.title='ran'>"


class Client:
    """Of an app that the test has started in its own folder."""

    def __init__(self, address):
        self.address = address
        self.port = urlsplit(address).port
        self.token = parse_qs(urlsplit(address).query)["token"][0]

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request(
            method, path, body, {"x-token": self.token} | {k.replace("_", "-"): v for k, v in headers.items()}
        )
        response = connection.getresponse()
        text = response.read().decode()
        connection.close()
        return response.status, text

    def do(self, name, **form):
        return json.loads(self.request("POST", f"/do/{name}", json.dumps(form))[1])

    def version(self, screen):
        return re.search(r'name="version" value="(\w+)"', self.do(screen)["html"])[1]


@pytest.fixture
def app(spawn):
    process = spawn("app", "--no-browser")
    yield Client(process.stdout.readline().strip())
    process.kill()
    process.communicate()


@pytest.fixture
def export():
    """The text of generated sales on some of 60 days."""
    days = pd.date_range("2025-01-06", periods=60, name="Day")
    sales = pd.DataFrame(np.random.default_rng(0).poisson([30, 12, 5], (60, 3)), days, ["bread", "cake", MARKUP])
    return lambda rows: sales[rows].rename_axis(columns="Item").stack().rename("Qty").to_csv()
