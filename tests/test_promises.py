"""What released programs and files rely on. Entries here may be added to, and never changed."""

import inspect
import os
import subprocess
import sys
import zipfile

import pytest
import typer
from hatchling.builders.wheel import WheelBuilder

import newsvar
from newsvar.cli import app
from tests.samples import ROOT

ARGUMENTS = {
    "Problem": "products risk budget capacities dependence history forecast currency deliveries objective "
    "suppliers max_products",
    "Product": "name price cost salvage demand shortage_penalty on_hand min_order max_order moq pack_size uses "
    "on_sale like group shelf_life holding_cost sold_first on_order aliases supplier price_breaks discount order_cost",
    "Risk": "target probability measure confidence target_share give_up",
    "backtest": "problem train step window time_limit",
    "build_model": "problem method samples seed",
    "evaluate": "problem orders unseen time_limit",
    "export": "model path method region minimise",
    "sweep": "problem vary executor method solver time_limit solvers_file gap",
    "frontier": "problem points limits method solver time_limit solvers_file",
    "load": "path",
    "load_each": "path",
    "solve": "problem method solver time_limit solvers_file gap",
    "solve_many": "problems executor method solver time_limit solvers_file gap",
    "solve_model": "model solver time_limit solvers_file",
}
OPTIONS = {
    "solve": "--method --solver --time-limit --target --probability --output -o --jobs --solvers-file",
    "evaluate": "--orders --target --probability --output -o",
    "frontier": "--plot --output -o --points --target --method --solver --time-limit --solvers-file",
    "report": "--output -o --method --solver --time-limit --target --probability --solvers-file",
    "fit": "--prices --products --skip-zero-rows --output -o",
    "backtest": "--train --step --window --target --probability --time-limit",
    "export": "--output -o --method --region --target --probability",
    "bench": "--sizes --resume --instances --jobs --scheduler "
    "--family --count --seed --methods --solvers --time-limit --output -o --solvers-file",
    "solvers": "--solvers-file",
    "init": "--output -o",
    "schema": "--json --debug",
}
ADDED = {
    "solve": "--for --target-share --gap --scheduler --give-up --layout --objective",
    "evaluate": "--for --target-share --give-up --layout --unseen",
    "frontier": "--for --target-share",
    "report": "--for --target-share --gap --jobs --scheduler --give-up",
    "backtest": "--target-share --give-up --follow --horizon",
    "app": "--port --no-browser",
    "record": "--for",
    "export": "--for --target-share --give-up --minimise",
    "sweep": "--vary --output -o --plot --jobs --scheduler",
    "init": "--from --by --date --product --quantity",
}
RELEASED = ROOT / "tests" / "released"


def test_the_exported_names_keep_their_arguments():
    assert set(newsvar.__all__) == {*ARGUMENTS, "Failure", "InputError", "NewsvarError", "Result", "SolverError"}
    for name, arguments in ARGUMENTS.items():
        assert " ".join(inspect.signature(getattr(newsvar, name)).parameters).startswith(arguments)


def test_the_commands_keep_their_options():
    commands = typer.main.get_command(app).commands
    for name, options in [*OPTIONS.items(), *ADDED.items()]:
        assert {*options.split(), "--json", "--debug"} <= {word for part in commands[name].params for word in part.opts}


@pytest.mark.parametrize("plan", sorted(RELEASED.glob("plan-*")), ids=lambda path: path.name)
def test_released_files_open(plan, cli):
    model = RELEASED / "format-1.yaml"
    given = cli("evaluate", model, plan, "--json")
    assert (given["status"], given["orders"]) == ("feasible", cli("solve", model, "--json")["orders"])


@pytest.mark.slow
def test_the_wheel_runs_outside_the_checkout_with_its_examples_and_solvers(folder):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(folder / "site")

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(folder / "site")}
        return subprocess.check_output([sys.executable, *words], env=environment, text=True)

    assert str(folder) in python("-c", "import newsvar.base.paths; print(newsvar.base.paths.shipped('solvers.yaml'))")
    python("-m", "newsvar", "init")
    assert "11.113" in python("-m", "newsvar", "report", "model.yaml", "--method", "compact")
