"""solve, evaluate and report."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from newsvar.base.clock import Clock
from newsvar.base.errors import InputError, file_error
from newsvar.base.notice import json_keys
from newsvar.base.progress import progress
from newsvar.cli.common import (
    Debug,
    For,
    Gap,
    GiveUp,
    Jobs,
    Json,
    Layout,
    Method,
    Model,
    Objective,
    Probability,
    Scheduler,
    Solver,
    SolversFile,
    Target,
    TargetShare,
    TimeLimit,
    gap_option,
    print_json,
    reporting,
    risk_options,
    tell,
    time_left,
)

_DRAWING_SECONDS = 1.0

Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the plan as .csv, .tsv, .xlsx or .json.")
]


def solve(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL...", help="One or more model files.", readable=False)],
    when: For = None,
    method: Method = "auto",
    solver: Solver = None,
    time_limit: TimeLimit = None,
    gap: Gap = None,
    target: Target = None,
    target_share: TargetShare = None,
    probability: Probability = None,
    give_up: GiveUp = None,
    objective: Objective = None,
    output: Output = None,
    layout: Layout = "long",
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    solvers_file: SolversFile = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Find the best plan."""
    started = Clock(0)
    with reporting(as_json, debug):
        from newsvar.algebra.solvers.registry import carried
        from newsvar.api import planning as api
        from newsvar.api.batch.chain import answers_of, chain_of
        from newsvar.cli.delivery import check_sheet, deliver

        work = partial(
            api.solve_explained,
            impatient=time_limit is None,
            method=method,
            solver=solver,
            solvers_file=carried(solvers_file),
            gap=gap_option(gap),
        )
        with progress():
            chain = chain_of(
                models,
                risk_options(target, probability, target_share, give_up, objective),
                [] if when is None else [when],
            )
            check_sheet(chain, output, layout)
            seconds = time_limit if chain.several else time_left(time_limit, started.elapsed)
            answers = answers_of(chain, partial(work, time_limit=seconds), jobs, scheduler)
        deliver(chain, answers, output, as_json, layout=layout, hint=True)


def _whose(problem: Any) -> Any:
    """The same for a day of a range before and after the earlier days' orders are added to it."""
    from newsvar.api.problem import Problem, shop_of

    return (shop_of(problem).problem, shop_of(problem).day) if isinstance(problem, Problem) else id(problem)


def record(
    model: Model,
    sheet: Annotated[str, typer.Argument(metavar="SHEET", help="The orders as they were placed.")],
    when: Annotated[
        str | None,
        typer.Option("--for", metavar="DATE", help="Only this day, or range A..B; a sheet with no dates needs it."),
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Enter an order sheet, edits included, in the model's record of deliveries."""
    with reporting(as_json, debug):
        from newsvar.api.recording import record_sheet
        from newsvar.base.wording import count_of, some

        with progress():
            done = record_sheet(model, sheet, when)
        if as_json:
            print_json(
                {key: getattr(done, key) for key in ("file", "days", "rows", "replaced")} | json_keys(done.notes)
            )
        replaced = f", in place of {done.replaced:,} earlier ones" if done.replaced else ""
        tell(f"Entered {count_of(done.rows, 'order')} for {some(done.days)} in {done.file}{replaced}.")
        for note in done.notes:
            tell(f"Warning: {note.text}")


def evaluate(
    model: Model,
    plan: Annotated[str | None, typer.Argument(metavar="[PLAN]", help="A plan file, as --orders takes.")] = None,
    orders: Annotated[
        str | None, typer.Option(metavar="ORDERS", help="a=12,b=3, or a plan file (.csv, .xlsx, .json).")
    ] = None,
    when: For = None,
    target: Target = None,
    target_share: TargetShare = None,
    probability: Probability = None,
    give_up: GiveUp = None,
    objective: Objective = None,
    output: Output = None,
    layout: Layout = "long",
    unseen: Annotated[bool, typer.Option("--unseen", help="The plan was not fitted to the model's history.")] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Compute the profit and risk of a given plan, or of each store and day of an order sheet."""
    with reporting(as_json, debug):
        from newsvar.api import planning as api
        from newsvar.api.batch.chain import answers_of, chain_of
        from newsvar.api.problem import Problem, shop_of
        from newsvar.api.recording import store_of
        from newsvar.cli.delivery import check_sheet, deliver
        from newsvar.files.model import ModelFile
        from newsvar.files.plans import Plans

        if (plan is None) == (orders is None):
            raise InputError("Give the plan once: --orders a=12,b=3, or a plan file.")
        with progress():
            file = ModelFile(model, risk_options(target, probability, target_share, give_up, objective))
            plans = Plans(plan or orders or "", model, file.names)
            if file.by is not None:
                plans.refuse_other_stores(file.by, list(filter(None, file.groups)))
            dated = plans.is_sheet or len(plans.days) > 1 or "forecast" in file.document
            chain = chain_of([model], {}, [when] if when is not None else plans.days if dated else [], file)
            check_sheet(chain, output, layout)
            entries: dict[Any, Any] = {}
            for item in chain.items:
                where = store_of(shop_of(item.problem)) if isinstance(item.problem, Problem) else {}
                entries[_whose(item.problem)] = plans.entries_for(item.label, where)
            chain = chain._replace(items=[item for item in chain.items if entries[_whose(item.problem)]])
            if not chain.items:
                raise file_error(plans.place, "holds no orders for this store and day. Check --for and the model.")
            answers = answers_of(
                chain,
                lambda problem: api.evaluate(
                    problem, plans.orders(entries[_whose(problem)], problem.names), unseen=unseen
                ),
            )
        deliver(chain, answers, output, as_json, layout=layout)


def report(
    model: Model,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")] = Path(
        "report.html"
    ),
    when: For = None,
    method: Method = "auto",
    solver: Solver = None,
    time_limit: TimeLimit = None,
    gap: Gap = None,
    target: Target = None,
    target_share: TargetShare = None,
    probability: Probability = None,
    give_up: GiveUp = None,
    objective: Objective = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    solvers_file: SolversFile = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write the plans as one self-contained HTML page."""
    started = Clock(0)
    with reporting(as_json, debug):
        from newsvar.algebra.solvers.registry import carried
        from newsvar.api.batch.chain import answers_of, chain_of
        from newsvar.api.choices import with_choices
        from newsvar.cli.delivery import deliver
        from newsvar.files.text import check_output, write_text
        from newsvar.report.page import render

        work = partial(
            with_choices,
            impatient=time_limit is None,
            method=method,
            solver=solver,
            solvers_file=carried(solvers_file),
            gap=gap_option(gap),
        )
        with progress():
            chain = chain_of(
                [model],
                risk_options(target, probability, target_share, give_up, objective),
                [] if when is None else [when],
            )
            check_output(output, (".html", ".htm"), chain.inputs)
            seconds = time_limit if chain.several else time_left(time_limit, started.elapsed + _DRAWING_SECONDS)
            found = answers_of(chain, partial(work, time_limit=seconds), jobs, scheduler)
            write_text(output, render(model.stem, [(item.label, own) for item, own in zip(chain.items, found)]))
        tell(f"Wrote {output}.")
        deliver(chain, [getattr(own, "result", own) for own in found], None, as_json)
