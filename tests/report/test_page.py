"""The HTML page, and a result in a notebook."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from newsvar import Problem, solve
from newsvar.analysis import instances
from newsvar.analysis.outcomes import outcomes
from newsvar.planning.result import plan_of
from newsvar.problem.public import instance_of
from tests.samples import fig3, product

MARKUP = "<script>document.title = 'ran'</script> $x_$ {{ 7 * 7 }}"
SECTIONS = ["distribution", "frontier", "orders", "tail", "assumptions", "checks"]


def model_of(size):
    products = fig3()["products"] if size == 2 else instances.products(np.random.default_rng(0), size)
    products[0]["name"] = MARKUP
    target = instances.with_binding_limit(Problem(products), 0.01, 0.5).risk.target
    return {"products": products, "risk": {"target": target, "probability": 0.01}}


def test_the_page_is_whole_and_self_contained_and_names_stay_text(write, cli):
    cli("report", model := write("m.json", model_of(2)), "--output", "r.html")
    page = Path("r.html").read_text(encoding="utf-8")
    assert all(f'id="{section}"' in page for section in SECTIONS) and page.count("<svg") == 2
    assert "<script" not in page and "&lt;script&gt;" in page and "{{ 7 * 7 }}" in page
    assert not re.search(r'(src|href)="[^#]|url\([^#]', page)
    cli("frontier", model, "--plot", "f.svg")  # $x_$ would be an error as mathematics


@pytest.mark.parametrize(
    ("model", "code", "words"),
    [
        (fig3(target=9), 3, "lowest risk reachable"),
        ({"products": [product("a", min_order=9)], "budget": 1}, 3, "minimum orders cost"),
        ({"products": [product("a", 0.1)]}, 0, "does not vary"),
        (fig3(dependence={"copula": "gaussian", "correlation": 0.3}, budget=5), 0, "correlation 0.3"),
    ],
)
def test_the_page_explains_other_endings(model, code, words, write, cli):
    cli("report", write("m.json", model), "--time-limit", 4, code=code)
    assert words in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("size", [3, 400])
def test_the_products_shares_of_the_tail_add_up(size):
    products = instances.products(np.random.default_rng(0), size)
    products[1] = product("risky", 3, 1, 0)
    result = solve(problem := Problem(products))
    shortfall = outcomes(instance_of(problem), plan_of(result), plan_of(result), 0.05).shortfall
    assert shortfall.sum() == pytest.approx(result.expected_profit - result.distribution.tail_mean(0.05), rel=0.03)
    assert shortfall.argmax() == 1


def test_a_result_shows_as_a_table_in_a_notebook():
    result = solve(Problem(**model_of(2)))
    assert result.to_frame().order.to_dict() == result.orders
    assert "<table" in result._repr_html_() and "<script" not in result._repr_html_()
    assert solve(Problem(**fig3(target=99))).to_frame().empty


@pytest.mark.browser
@pytest.mark.parametrize("size", [2, 2000])
def test_the_page_reads_on_a_desktop_a_phone_and_paper(size, write, cli):
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    assert program, "Put Chromium on PATH (on Debian: apt install chromium)."
    cli("report", write("m.json", model_of(size)))
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program, args=quiet).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address := Path("report.html").resolve().as_uri())
        assert (requests, page.title()) == ([address], "Order plan: m")
        assert page.locator("#products tbody th").first.inner_text() == MARKUP
        assert page.locator("#products tbody tr").count() == size
        for media, width in (("screen", 1200), ("screen", 360), ("print", 700)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator("#orders table").bounding_box()["width"] <= width
            assert all(page.locator(f"#{section}").is_visible() for section in SECTIONS)
            assert page.locator("#distribution svg").bounding_box()["width"] >= 300
        assert page.pdf().startswith(b"%PDF")
