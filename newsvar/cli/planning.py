"""solve, evaluate and report."""

from pathlib import Path
from typing import Annotated, Any

import typer

from newsvar.base.errors import InputError
from newsvar.cli.common import (
    Debug,
    Json,
    Method,
    Model,
    Probability,
    Solver,
    SolversFile,
    Target,
    TimeLimit,
    print_json,
    progress,
    reporting,
    risk_options,
    tell,
)  # fmt: skip

Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the plan as .csv, .tsv, .xlsx or .json.")
]


def _deliver(result: Any, output: Path | None, as_json: bool) -> None:
    from newsvar.files.plans import write_plan

    try:
        written = output and write_plan(output, result)
    finally:  # a file that cannot be written must not cost the user the plan
        if not as_json:
            from newsvar.report.terminal import show_result

            show_result(result)
    if as_json:
        print_json(result.to_dict())
    if output:
        tell(f"Wrote {output}." if written else f"There is no plan, so {output} was not written.")
    raise typer.Exit(result.exit_code)


def solve(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL...", help="One or more model files.", readable=False)],
    method: Method = "auto",
    solver: Solver = None,
    time_limit: TimeLimit = None,
    target: Target = None,
    probability: Probability = None,
    output: Output = None,
    jobs: Annotated[int, typer.Option(min=1, metavar="N", help="Solve this many models at once.")] = 1,
    solvers_file: SolversFile = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Find the best plan."""
    with reporting(as_json, debug):
        from newsvar.files.model import ModelFile
        from newsvar.files.output import ENDINGS
        from newsvar.files.text import check_output
        from newsvar.planning import api
        from newsvar.problem.public import instance_of

        risk = risk_options(target, probability)
        options: dict[str, Any] = {
            "method": method,
            "solver": solver,
            "time_limit": time_limit,
            "solvers_file": solvers_file,
        }
        if output:
            check_output(output, ENDINGS, models)
        if len(models) > 1:
            _solve_several(models, jobs, options | {"risk": risk}, output, as_json)
        with progress():
            problem = ModelFile(models[0], risk).problem()
            if output:
                check_output(output, inputs=instance_of(problem).files)
            result = api.solve(problem, **options)
        _deliver(result, output, as_json)


def _solve_several(models: list[Path], jobs: int, options: dict[str, Any], output: Path | None, as_json: bool) -> None:
    from newsvar.batch import Failure, solve_files
    from newsvar.files.output import to_json
    from newsvar.files.plans import write_plan_table
    from newsvar.files.text import check_output, write_text
    from newsvar.planning.result import problem_of
    from newsvar.report.terminal import show_many

    with progress():
        answers = solve_files(models, jobs, **options)
    names = [str(model) for model in models]
    planned = [
        (name, answer) for name, answer in zip(names, answers) if not isinstance(answer, Failure) and answer.orders
    ]
    documents = (
        [{"model": name} | answer.to_dict() for name, answer in zip(names, answers)] if as_json or output else []
    )
    if not as_json:
        show_many(names, answers)
    for name, answer in zip(names, answers):
        if isinstance(answer, Failure):
            tell(f"Error in {name}: {answer.error}")
    if output:
        check_output(output, inputs=[file for _, result in planned for file in problem_of(result).files])
        if output.suffix.lower() == ".json":
            write_text(output, to_json(documents))
        elif planned:
            write_plan_table(output, planned)
    elif planned and not as_json:
        tell("--output plans.csv or --json gives the orders.")
    if as_json:
        print_json(documents)
    raise typer.Exit(next((code for code in (2, 4, 3) if any(answer.exit_code == code for answer in answers)), 0))


def evaluate(
    model: Model,
    plan: Annotated[str | None, typer.Argument(metavar="[PLAN]", help="A plan file, as --orders takes.")] = None,
    orders: Annotated[
        str | None, typer.Option(metavar="ORDERS", help="a=12,b=3, or a plan file (.csv, .xlsx, .json).")
    ] = None,
    target: Target = None,
    probability: Probability = None,
    output: Output = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Compute the profit and risk of a given plan."""
    with reporting(as_json, debug):
        from newsvar.files.model import ModelFile
        from newsvar.files.output import ENDINGS
        from newsvar.files.plans import read_orders
        from newsvar.files.text import check_output
        from newsvar.planning import api
        from newsvar.problem.public import instance_of

        if (plan is None) == (orders is None):
            raise InputError("Give the plan once: --orders a=12,b=3, or a plan file.")
        with progress():
            problem = ModelFile(model, risk_options(target, probability)).problem()
            if output:
                check_output(output, ENDINGS, instance_of(problem).files)
            result = api.evaluate(problem, read_orders(plan or orders or "", model, problem.names))
        _deliver(result, output, as_json)


def report(
    model: Model,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")] = Path(
        "report.html"
    ),
    method: Method = "auto",
    solver: Solver = None,
    time_limit: TimeLimit = None,
    target: Target = None,
    probability: Probability = None,
    solvers_file: SolversFile = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write the best plan as one self-contained HTML page."""
    with reporting(as_json, debug):
        from newsvar.analysis.frontier import frontier
        from newsvar.files.model import ModelFile
        from newsvar.files.text import check_output, write_text
        from newsvar.planning import api
        from newsvar.problem.public import instance_of
        from newsvar.report.page import render

        with progress():
            problem = ModelFile(model, risk_options(target, probability)).problem()
            check_output(output, (".html", ".htm"), instance_of(problem).files)
            result = api.solve(problem, method, solver, time_limit, solvers_file=solvers_file)
            seconds = api.start_clock(time_limit).limit / 15
            way = "normal" if method == "normal" else "auto"
            curve = frontier(problem, 9, method=way, time_limit=seconds) if problem.risk else None
            write_text(output, render(model.stem, result, curve))
        tell(f"Wrote {output}.")
        _deliver(result, None, as_json)
