"""frontier, fit and backtest."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from newsvar.base.notice import json_keys
from newsvar.base.progress import progress
from newsvar.cli.common import (
    Debug,
    For,
    GiveUp,
    Jobs,
    Json,
    Method,
    Model,
    Objective,
    Probability,
    Solver,
    SolversFile,
    StepTimeLimit,
    Target,
    TargetShare,
    one_problem,
    print_json,
    reporting,
    risk_options,
    split_list,
    tell,
)  # fmt: skip


def frontier(
    model: Model,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it as .png, .svg or .pdf.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write it as .csv, .tsv, .xlsx or .json.")
    ] = None,
    points: Annotated[int, typer.Option(metavar="N", help="How many limits to solve.")] = 12,
    when: For = None,
    target: Target = None,
    target_share: TargetShare = None,
    method: Method = "auto",
    solver: Solver = None,
    time_limit: StepTimeLimit = None,
    solvers_file: SolversFile = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Show expected profit and orders against the risk limit."""
    with reporting(as_json, debug):
        from newsvar.api.frontier import frontier as trace
        from newsvar.api.frontier import frontier_table
        from newsvar.api.planning import solve_only
        from newsvar.api.problem import shop_of
        from newsvar.files.output import ENDINGS, to_json, write_table
        from newsvar.files.text import check_output, write_text
        from newsvar.report import plots
        from newsvar.report.terminal import show_frontier

        with progress():
            # The frontier chooses its own limits, so any will do where the model has none.
            problem = one_problem(
                model,
                risk_options(target, None, target_share),
                when,
                {"probability": 0.05} if target or target_share else None,
            )
            for path, endings in ((plot, plots.ENDINGS), (output, ENDINGS)):
                if path:
                    check_output(path, endings, shop_of(problem).files)
            found = trace(
                problem, points, method=method, solver=solver, time_limit=time_limit, solvers_file=solvers_file
            )
            planned = any(point.orders for point in found.points)
            code = 0 if planned else solve_only(shop_of(problem), method, solver, time_limit, solvers_file).exit_code
        if output and output.suffix.lower() == ".json":
            write_text(output, to_json(found.to_dict()))
        elif output and planned:
            write_table(output, *frontier_table(found, problem.names))
        if plot and planned:
            plots.save(plots.frontier_figure(found), plot)
        if as_json:
            print_json(found.to_dict())
        else:
            show_frontier(found)
        raise typer.Exit(code)


def fit(
    history: Annotated[
        Path,
        typer.Argument(metavar="HISTORY", help="A sales table, or a model file that has a history.", readable=False),
    ],
    prices: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="A products table: name, price, cost and other keys.")
    ] = None,
    products: Annotated[
        str | None, typer.Option(metavar="A,B", help="Fit only these. Default: those of --prices, or all.")
    ] = None,
    skip_zero_rows: Annotated[
        bool, typer.Option("--skip-zero-rows", help="Leave out periods in which nothing sold.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the model here, and not to stdout.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write a model file with a fitted law for each product, and their correlation."""
    with reporting(as_json, debug):
        from newsvar.base.record import plain
        from newsvar.files.fitted import fit_file
        from newsvar.files.text import check_output, write_text

        with progress():
            fitted = fit_file(history, prices, split_list(products), skip_zero_rows)
        if output:
            check_output(output, (".yaml", ".yml"), fitted.inputs)
            write_text(output, fitted.text)
            tell(f"Wrote {output}.")
        if as_json:
            print_json(
                {
                    "model": fitted.model,
                    **fitted.fit.to_dict(),
                    **json_keys(fitted.notes),
                    "history": plain(fitted.reading),
                }
            )
        elif not output:
            typer.echo(fitted.text.encode(), nl=False)
        if fitted.reading and not as_json:
            tell(fitted.reading.summary)
        for note in fitted.notes:
            tell(f"Warning: {note.text}")


def backtest(
    model: Model,
    train: Annotated[
        int | None, typer.Option(metavar="N", help="Periods before the first plan. Default: half.")
    ] = None,
    step: Annotated[
        int | None, typer.Option(metavar="N", help="Plan again after this many. Default: ten rounds.")
    ] = None,
    window: Annotated[
        int | None, typer.Option(metavar="N", help="Plan on the last N periods only. Default: all.")
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep the shelf, and see only what would have sold. Always so with stock.")
    ] = False,
    horizon: Annotated[int, typer.Option(metavar="N", help="With a forecast: plan this many open periods ahead.")] = 1,
    target: Target = None,
    target_share: TargetShare = None,
    probability: Probability = None,
    give_up: GiveUp = None,
    objective: Objective = None,
    time_limit: StepTimeLimit = None,
    jobs: Jobs = 1,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Plan on the past, and score the periods that follow."""
    with reporting(as_json, debug):
        from newsvar.api.batch.chain import answers_of, chain_of, exit_code
        from newsvar.api.batch.many import Failure
        from newsvar.api.planning import backtest as roll
        from newsvar.cli.delivery import document_of, names_of, tell_failures
        from newsvar.report.terminal import say, show_backtest

        with progress():
            chain = chain_of([model], risk_options(target, probability, target_share, give_up, objective))
            chain = chain._replace(items=[replace(item, label=replace(item.label, day=None)) for item in chain.items])
            tests = answers_of(
                chain,
                partial(
                    roll, train=train, step=step, window=window, time_limit=time_limit, follow=follow, horizon=horizon
                ),
                jobs,
            )
        if as_json:
            print_json(document_of(chain, tests))
        for name, test in zip(names_of(chain), [] if as_json else tests):
            if not isinstance(test, Failure):
                if chain.several:
                    say(["", name])
                show_backtest(test)
        tell_failures(chain, tests)
        raise typer.Exit(exit_code(tests))
