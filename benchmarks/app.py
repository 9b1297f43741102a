"""How fast the app answers, on the French bakery. The argument is the data's folder. It needs Chromium on PATH."""

import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.common import publish, table, timed
from benchmarks.ranges import french_bakery

COMMAND = [sys.executable, "-m", "newsvar"]
MODELS = {"goods that last a day": (1, 0), "a shelf life of 3, and a lead time of 2": (3, 2)}
# In the page: from the event until the new profit is painted, in milliseconds.
ANSWER = """([field, value]) => new Promise(done => {
    const start = performance.now();
    const painted = () => requestAnimationFrame(() => done(performance.now() - start));
    new MutationObserver(painted).observe(document.querySelector(".headline"), {childList: true});
    Object.assign(document.querySelector(field), {value}).dispatchEvent(new Event("input", {bubbles: true}));
})"""


def write_shop(shop, folder, life, lead_time):
    shop.sales.to_csv(folder / "sales.csv")
    shop.products.assign(shelf_life=life).to_csv(folder / "prices.csv", index=False)
    keys = f"forecast: {{holidays: FR}}, risk: {{give_up: 1%}}, deliveries: {{lead_time: {lead_time}}}"
    (folder / "model.yaml").write_text(f"{{products: prices.csv, history: sales.csv, {keys}}}")


def median_seconds(page, field, values):
    return statistics.median(page.evaluate(ANSWER, [field, value]) for value in values) / 1000


def answers(folder):
    """The seconds for a changed order, and for a move of the slider."""
    app = subprocess.Popen([*COMMAND, "app", folder, "--no-browser"], stdout=subprocess.PIPE, text=True)
    try:
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(app.stdout.readline().strip())
            page.locator(".headline").wait_for(timeout=120_000)
            changed = median_seconds(page, ".orders input", range(100, 115))
            return changed, median_seconds(page, "[type=range]", [0, 1, 2] * 5)
    finally:
        app.kill()
        app.communicate()


def row(shop, title, keys):
    with tempfile.TemporaryDirectory() as name:
        write_shop(shop, Path(name), *keys)
        solve = [*COMMAND, "solve", Path(name, "model.yaml")]
        solving, _ = timed(lambda: subprocess.run(solve, capture_output=True, check=True), 3)
        times = answers(name)
    shares = [f"{seconds * 1000:.0f} ms, {seconds / solving:.1%}" for seconds in times]
    return [title, f"{solving:.2f} s", *shares, "met" if max(times) <= solving / 10 else "**missed**"]


if __name__ == "__main__":
    bakery = french_bakery(Path(sys.argv[1]))
    header = ["146 products", "`solve`", "a changed order", "the slider", "goal: 10%"]
    publish("benchmarks.md", "app", table(header, [row(bakery, *model) for model in MODELS.items()]))
