"""The HTML page, and a result in a notebook."""

import html
import json
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from newsvar import Problem, frontier, solve
from newsvar.api import instances
from newsvar.api.problem import instance_of
from newsvar.optimise.answer import plan_of
from newsvar.report.outcomes import outcomes
from tests.samples import ROOT, fig3, product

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
    assert page.count("<script") == 1 and "&lt;script&gt;" in page and "{{ 7 * 7 }}" in page
    assert not re.search(r'(src|href)="[^#]|url\([^#]', page)
    assert page.index('id="orders"') < page.index("<svg") and page.index("<details>") < page.index("method ")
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


def cafe(write, by=False):
    model = (ROOT / "models" / "cafe.yaml").read_text(encoding="utf-8")
    for name in ("cafe-prices.csv", "cafe-sales.csv"):
        write(name, (ROOT / "models" / name).read_text().replace("quiche", MARKUP).replace("Station", "</option><b>"))
    return write("cafe.yaml", model.replace("where: {Store: Harbour}", "by: Store") if by else model)


def test_the_page_opens_in_the_owners_words_and_every_stop_of_the_slider_is_checked(write, cli):
    result = cli("report", model := cafe(write), "--json")
    page = Path("report.html").read_text(encoding="utf-8")
    top = page[page.index("<h1>") : page.index("<details>")]
    assert "Harbour" in top and "Monday 2025-06-02" in top and f"€{result['expected_profit']:.0f}" in top
    assert f"{result['risk']['new_periods']:.1%} risk" in top and top.count("<polyline") == 4
    assert not re.search("scenario|confidence|method", top)
    stops = json.loads(html.unescape(re.search('data-plans="(.*?)"', page)[1]))
    profits = []
    for stop in stops:
        write("plan.json", {"orders": dict(zip(result["orders"], map(float, stop["orders"])))})
        limit = re.search(r"[\d.]+%", stop["limit"])[0]
        checked = cli("evaluate", model, "plan.json", "--probability", limit, "--json")
        assert checked["status"] == "feasible" and f"€{checked['expected_profit']:.0f}" in stop["headline"]
        profits.append(checked["expected_profit"])
    assert len(stops) > 2 and profits == sorted(profits)


def test_a_frontier_that_ran_out_of_time_still_rises_and_marks_what_is_unproved(write, cli):
    rng = np.random.default_rng(0)
    products = [product(f"p{n}", 3 + n % 5, 2, 0) | {"demand": None} for n in range(30)]
    problem = Problem(
        products, {"target_share": 0.55, "probability": 0.05}, history=instances.sales(rng, 300, [20] * 30)
    )
    points = [point for point in frontier(problem, 6, time_limit=0.05).points if point.orders]
    profits = [point.expected_profit for point in points]
    assert profits == sorted(profits) and {point.status for point in points} == {"feasible", "optimal"}


@contextmanager
def chromium(**options):
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    assert program, "Put Chromium on PATH (on Debian: apt install chromium)."
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program, args=quiet).new_page(**options)
        requests = []
        errors = []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address := Path("report.html").resolve().as_uri())
        yield page
        assert (requests, errors) == ([address], []) and page.title().startswith("Order plan")


@pytest.mark.browser
@pytest.mark.parametrize("size", [2, 2000])
def test_the_page_reads_on_a_desktop_a_phone_and_paper(size, write, cli):
    cli("report", write("m.json", model_of(size)))
    with chromium() as page:
        page.click("article > details > summary")
        assert page.locator("#products tbody th").first.inner_text() == MARKUP
        assert page.locator("#products tbody tr").count() == size
        for media, width in (("screen", 1200), ("screen", 360), ("print", 700)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator("#orders table").bounding_box()["y"] < 400
            assert all(page.locator(f"#{section}").is_visible() for section in SECTIONS)
            assert page.locator("#distribution svg").bounding_box()["width"] >= 300
        assert page.pdf().startswith(b"%PDF")


@pytest.mark.browser
@pytest.mark.parametrize("width", [360, 1200])
def test_the_chooser_and_the_slider(width, write, cli):
    found = cli("report", cafe(write, by=True), "--for", "monday..tuesday", "--target-share", "60%", "--json")
    with chromium(viewport={"width": width, "height": 700}) as page:
        shown = page.locator("article:visible")

        def orders():
            return list(map(float, shown.locator("td.order").all_inner_texts()))

        for number, plan in enumerate(found):
            page.select_option("[name=shop]", index=number // 2)
            page.select_option("[name=day]", plan["for"])
            assert shown.count() == 1 and orders() == list(plan["orders"].values())
        before = shown.locator(".headline").inner_text()
        slider = shown.locator("input")
        assert slider.bounding_box()["y"] < 700 and page.evaluate("document.documentElement.scrollWidth") <= width
        slider.press("Home")
        safest = shown.locator(".headline").inner_text()
        slider.press("End")
        assert orders() == list(plan["unconstrained"]["orders"].values())
        assert len({before, safest, shown.locator(".headline").inner_text()}) > 1
    with chromium(java_script_enabled=False) as page:
        assert (
            page.locator("td.order:visible").count() == 16 and not page.locator("input:visible, select:visible").count()
        )


def slider(page):
    """The plans of the first view, and which of them is shown."""
    plans = json.loads(html.unescape(re.search(r'data-plans="(.*?)"', page)[1]))
    return [list(map(float, plan["orders"])) for plan in plans], int(
        re.search(r'type="range".*?value="(\d+)"', page)[1]
    )


@pytest.mark.slow
def test_with_no_plan_the_page_shows_the_terminals_least_risky(case, cli):
    case("orders/page-not-safest")
    words = ("model.yaml", "--for", "2026-12-26", "--json")
    lowest = cli("report", *words, code=3)["reachable"]["lowest_probability"]
    plans, shown = slider(Path("report.html").read_text())
    assert plans[shown] == list(cli("solve", *words, "--probability", lowest)["orders"].values())


def test_a_long_range_leads_with_what_is_ordered_and_slides_along_give_up(case, write, cli):
    case("orders/default-limit-long-tail")
    write("m.yaml", "products: prices.csv\nhistory: sales.csv\nrisk: {give_up: 1%}")
    words = ("m.yaml", "--for", "2026-12-19..2026-12-20", "--json")
    solved = cli("solve", *words)
    assert [plan["orders"] for plan in cli("report", *words)] == [plan["orders"] for plan in solved]
    page = Path("report.html").read_text()
    plans, shown = slider(page)
    ordered = sorted(filter(None, solved[0]["orders"].values()), reverse=True)  # all have one price
    assert plans[shown][: len(ordered)] == ordered and len(plans[shown]) < 60 and "Not ordered: " in page
    assert sum(plans[0]) < sum(plans[shown]) < sum(plans[-1]) == sum(solved[0]["unconstrained"]["orders"].values())
    assert page.count("already passed") == 1
