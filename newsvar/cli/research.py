"""export, bench and solvers."""

from pathlib import Path
from typing import Annotated

import typer

from newsvar.base.clock import counted
from newsvar.base.errors import InputError, file_error, suggest
from newsvar.base.progress import progress
from newsvar.cli.common import (
    Debug,
    For,
    GiveUp,
    Json,
    Model,
    Objective,
    Probability,
    SolversFile,
    Target,
    TargetShare,
    one_problem,
    print_json,
    reporting,
    risk_options,
    split_list,
    tell,
)  # fmt: skip

Formulation = Annotated[str, typer.Option(metavar="M", help="auto, a method with a Pyomo model, exact or two-stage.")]


def export(
    model: Model,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help=".nl, .gms or .bar; .lp or .mps where linear.")
    ],
    method: Formulation = "auto",
    region: Annotated[
        str | None, typer.Option(metavar="R", help="For regions: safe, neither, first, second or both.")
    ] = None,
    minimise: Annotated[
        bool,
        typer.Option("--minimise", "--minimize", help="Minimise the negated objective, as CBC and GLPK need in .mps."),
    ] = False,
    when: For = None,
    target: Target = None,
    target_share: TargetShare = None,
    probability: Probability = None,
    give_up: GiveUp = None,
    objective: Objective = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write a method's algebraic model for AMPL solvers, GAMS or BARON."""
    with reporting(as_json, debug):
        from newsvar.api import export as exporting
        from newsvar.api.problem import shop_of
        from newsvar.files.text import check_output
        from newsvar.report.terminal import say, show_reading

        problem = one_problem(model, risk_options(target, probability, target_share, give_up, objective), when)
        check_output(output, exporting.FORMATS, shop_of(problem).files)
        facts = exporting.write_model(problem, output, method, region, minimise=minimise)
        if as_json:
            print_json(facts)
        else:
            size = f"{facts['variables']:,} variables and {facts['constraints']:,} constraints"
            show_reading(shop_of(problem).reading)
            say([f"Wrote {output}: the {facts['method']} {facts['class']}, with {size}."])
            say(facts["warnings"], "Warning: ")


def bench(
    models: Annotated[
        list[Path] | None, typer.Argument(metavar="[MODEL]...", help="Your own model files, in place of a family.")
    ] = None,
    family: Annotated[
        str, typer.Option(metavar="F", help="Generated instances: pairs, catalogues or histories.")
    ] = "pairs",
    count: Annotated[int, typer.Option(min=1, metavar="N", help="How many instances of the family.")] = 10,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The first instance's seed.")] = 0,
    methods: Annotated[
        str | None, typer.Option(metavar="A,B", help="Default: auto and every formulation that applies.")
    ] = None,
    solvers: Annotated[str | None, typer.Option(metavar="A,B", help="Default: every solver that is installed.")] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each run.")] = 10.0,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="For runs.csv, runs.json and profile.png.")
    ] = Path("bench-results"),
    solvers_file: SolversFile = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Compare formulations and solvers."""
    with reporting(as_json, debug):
        from newsvar.algebra import bench as suite
        from newsvar.api.instances import FAMILIES
        from newsvar.api.loading import load
        from newsvar.api.problem import shop_of
        from newsvar.files.output import to_json, write_table
        from newsvar.files.text import check_output, write_text
        from newsvar.report import plots
        from newsvar.report.terminal import show_table
        from newsvar.shop.shop import prepared

        if family not in FAMILIES:
            raise InputError(f"There is no family '{family}'. {suggest(family, FAMILIES)}")
        try:
            output.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise file_error(output, f"cannot be made a folder ({error.strerror}). Choose another --output.") from error
        for name in ("runs.csv", "runs.json", "profile.png"):
            check_output(output / name)
        with progress():
            problems = {str(path): load(path) for path in models or ()}
            problems = problems or {
                f"{family}-{n}": FAMILIES[family](n) for n in counted("Generating", range(seed, seed + count))
            }
            runs, setting = suite.bench(
                {name: prepared(shop_of(problem)).problem for name, problem in problems.items()},
                split_list(methods),
                split_list(solvers),
                time_limit,
                solvers_file,
            )
        rows = [run.to_dict() for run in runs]
        summary = suite.summary(runs)
        document = setting | {"summary": summary, "runs": rows}
        context = {"versions": to_json(setting["versions"]).strip(), "hardware": to_json(setting["hardware"]).strip()}
        write_text(output / "runs.json", to_json(document))
        write_table(output / "runs.csv", [*rows[0], *context], [[*row.values(), *context.values()] for row in rows])
        plots.save(plots.profile_figure(runs), output / "profile.png")
        if as_json:
            print_json(document)
        else:
            cells = [
                [f"{value:.3f}" if isinstance(value, float) else str(value) for value in row.values()]
                for row in summary
            ]
            show_table([title.replace("_seconds", " s") for title in summary[0]], cells)
        tell(f"Wrote runs.csv, runs.json and profile.png in {output}.")


def solvers(solvers_file: SolversFile = None, as_json: Json = False, debug: Debug = False) -> None:
    """Show which solvers work here, and how to get the rest."""
    with reporting(as_json, debug):
        from newsvar.algebra.solvers.registry import load_solvers
        from newsvar.algebra.solvers.survey import survey
        from newsvar.report.terminal import say, show_table

        with progress():
            statuses = survey(load_solvers(solvers_file))
        if as_json:
            print_json({"solvers": [status.to_dict() for status in statuses]})
            return
        rows = [
            [
                s.name,
                "works" if s.available else "broken" if s.source else "missing",
                s.scope,
                " ".join(s.classes),
                s.version or "-",
                s.source or "-",
            ]
            for s in statuses
        ]
        show_table(["solver", "state", "scope", "takes", "version", "from"], rows, text_columns=6)
        say(status.message for status in statuses if status.message)
