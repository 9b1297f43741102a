"""The commands' contract: exit statuses, JSON, files written, and what is printed."""

import json
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from tests.samples import FIG3_PROFIT, fig3, product

RESULT_KEYS = {
    "status",
    "notices",
    "suppliers",
    "deliveries",
    "counts",
    "profit_interval",
    "nudged_orders",
    "shadow_prices",
    "method",
    "solver",
    "solver_status",
    "orders",
    "objective",
    "spend",
    "expected_profit",
    "profit_std",
    "profit_quantile",
    "tail_mean",
    "risk",
    "bound",
    "gap",
    "bound_by",
    "statistical_bound",
    "history",
    "for",
    "track_record",
    "safety",
    "closed",
    "unconstrained",
    "reachable",
    "resources",
    "broken_rules",
    "warnings",
    "seconds",
    "products",
}
AWKWARD_NAMES = ["0123", "=1+1", "1e5", "[red]a,b[/red]", "Käse 日本", "Total", "-x", "'tis", "2024-01-02"]


def test_help_imports_no_numerical_library():
    listed = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "newsvar", "--help"], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip() for line in listed.stderr.splitlines()}
    assert "typer" in imported and imported.isdisjoint({"numpy", "scipy", "pandas", "pyomo", "matplotlib"})


@pytest.mark.parametrize(
    ("words", "code", "status"),
    [
        (["--method", "big-m", "--solver", "bonmin"], 0, "optimal"),
        (["--target", "30"], 3, "infeasible"),
        (["--probability", "7"], 2, "error"),
        (["--time-limit", "0"], 2, "error"),
        (["--no-such-option"], 2, "error"),
    ],
)
def test_json_is_alone_on_stdout_whatever_happens(words, code, status, write, spawn):
    process = spawn("solve", write("m.json", fig3()), "--json", *words)
    out, errors = process.communicate()
    assert (process.returncode, json.loads(out)["status"]) == (code, status)
    assert "Traceback" not in errors and (status == "error") == bool(errors)


def test_solve_and_evaluate_share_their_keys(write, cli):
    model = write("m.json", fig3())
    solved = cli("solve", model, "--json")
    given = cli("evaluate", model, "--orders", "a=12,b=3", "--json")
    assert set(solved) == set(given) == RESULT_KEYS
    assert solved["expected_profit"] == pytest.approx(FIG3_PROFIT)
    assert solved["unconstrained"]["probability"] == pytest.approx(0.0775, abs=1e-4)
    assert (given["status"], given["risk"]["met"]) == ("violated", False)
    assert given["products"]["a"]["expected_sales"] == pytest.approx(6.98806, rel=1e-5)  # 10 (1 - exp(-1.2))
    assert "Did you mean" in cli("evaluate", model, "--orders", "aa=12,b=3", code=2)


def test_what_an_infeasible_answer_offers_can_be_typed_back(write, cli):
    model = write("m.json", fig3(target=8))
    offers = [line.rstrip(").").rpartition("(")[2] for line in cli("solve", model, code=3).splitlines()[1:]]
    assert [cli("solve", model, *offer.split(), "--json")["status"] for offer in offers] == ["optimal"] * 2


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx", "json"])
def test_a_written_plan_reads_back_with_its_names(ending, write, cli):
    model = write("m.json", {"products": [product(name, 1 + n) for n, name in enumerate(AWKWARD_NAMES)]})
    solved = cli("solve", model, "--output", f"plan.{ending}", "--json")
    assert cli("evaluate", model, "--orders", f"plan.{ending}", "--json")["orders"] == pytest.approx(
        solved["orders"], rel=1e-14
    )
    if ending == "xlsx":
        cells = openpyxl.load_workbook("plan.xlsx").active["A"][1:]
        assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in AWKWARD_NAMES]
    if ending == "csv":
        assert "\n'=1+1," in Path("plan.csv").read_text(encoding="utf-8")


def test_names_stay_text_in_the_terminal(write, cli):
    shown = cli("solve", write("m.json", {"products": [product("[red]a[/red] :cat:"), product("\x1b[2Jb")]}))
    assert "[red]a[/red] :cat:" in shown and "\x1b" not in shown


def test_a_large_catalogue_shows_what_matters_and_how_to_get_the_rest(write, cli):
    shown = cli("solve", write("m.json", {"products": [product(f"p{n}", 1 + n) for n in range(500)]}))
    assert shown.splitlines()[1].startswith("p499") and "--output" in shown and len(shown.splitlines()) < 40


def test_nothing_is_lost_when_there_is_no_plan_or_writing_fails(write, cli, monkeypatch):
    model = write("m.json", fig3())
    earlier = write("plan.csv", "earlier")
    cli("solve", model, "--target", "99", "--output", earlier, code=3)
    assert "input files" in cli("solve", model, "--output", model, code=2)
    assert "folder does not exist" in cli("solve", model, "--output", "absent/plan.csv", code=2)

    def disk_full(path, data):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", disk_full)
    shown = cli("solve", model, "--output", earlier, code=2)
    assert "No space left" in shown and "11.113" in shown
    assert earlier.read_text() == "earlier" and sorted(os.listdir()) == ["m.json", "plan.csv"]


def test_init_never_overwrites(write, cli):
    mine = write("model.yaml", "mine")
    assert "exists already" in cli("init", code=2) and mine.read_text() == "mine"
    assert "Did you mean 'bakery'" in cli("init", "bakry", code=2)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_goes_to_a_terminal_on_stderr(write):
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "newsvar", "frontier", write("m.json", fig3()), "--json", "--points", "40"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    assert len(json.loads(process.communicate()[0])["points"]) == 40
    assert b"Frontier" in os.read(screen, 65536)
    os.close(screen), os.close(terminal)
