"""export, bench and solvers."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from newsvar.base.errors import InputError
from newsvar.base.progress import progress
from newsvar.base.wording import count_of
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

_MOST_MESSAGES = 8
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


def _sizes(text: str | None) -> list[int]:
    words = split_list(text)
    if text is not None and not (words and all(word.isdecimal() and len(word) < 10 for word in words)):
        raise InputError(f"--sizes takes numbers of products, such as 2,3,4, not '{text}'.")
    return list(dict.fromkeys(map(int, words)))


def _show_summary(document: dict[str, Any], *, by_size: bool) -> None:
    from newsvar.report.terminal import show_table

    rows = document["by_size" if by_size else "summary"]
    shown = [key for key in rows[0] if key not in ("restarted", "unproved") or any(row[key] for row in rows)]
    titles = [key.replace("shifted_", "").replace("_seconds", " s") for key in shown]
    cells = [[f"{row[key]:.3f}" if key.endswith("seconds") else str(row[key]) for key in shown] for row in rows]
    show_table(titles, cells, text_columns=1 + by_size)


def bench(
    models: Annotated[
        list[Path] | None, typer.Argument(metavar="[MODEL]...", help="Your own model files, in place of a family.")
    ] = None,
    family: Annotated[
        str,
        typer.Option(
            metavar="F", help="Generated instances: pairs, exponentials, normal, scenario, catalogues or histories."
        ),
    ] = "pairs",
    sizes: Annotated[str | None, typer.Option(metavar="A,B", help="The numbers of products, such as 2,3,4.")] = None,
    count: Annotated[int, typer.Option(min=1, metavar="N", help="How many instances of each size.")] = 10,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The first instance's seed.")] = 0,
    methods: Annotated[
        str | None, typer.Option(metavar="A,B", help="Default: the family's, or auto and all that apply.")
    ] = None,
    solvers: Annotated[str | None, typer.Option(metavar="A,B", help="Default: every solver that is installed.")] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For the solver, in each run.")] = 10.0,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="For runs.csv, runs.json and profile.png.")
    ] = Path("bench-results"),
    resume: Annotated[bool, typer.Option("--resume", help="Keep the runs in that folder, and make the rest.")] = False,
    instances: Annotated[
        bool, typer.Option("--instances", help="Also write the models as .nl and .gms, with their optima.")
    ] = False,
    jobs: Annotated[int, typer.Option(min=1, metavar="N", help="Make this many runs at once.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Make them on this Dask cluster.")] = None,
    solvers_file: SolversFile = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Compare formulations and solvers."""
    with reporting(as_json, debug):
        from newsvar.api.batch.workers import in_processes, on_cluster
        from newsvar.api.bench import library, record
        from newsvar.api.bench.study import Design, Study
        from newsvar.api.instances import FAMILIES, family_of
        from newsvar.api.loading import load
        from newsvar.report import plots

        if models and sizes is not None:
            raise InputError("--sizes is for a family, and model files have their own. Leave one of them out.")
        with progress():
            problems = family_of(family, _sizes(sizes), range(seed, seed + (0 if models else count)))
            problems |= {str(path): load(path) for path in models or ()}
            usual = () if models else FAMILIES[family].methods
            design = Design(problems, split_list(methods) or usual, split_list(solvers), time_limit, solvers_file)
            record.prepare_folder(output)
            study = Study(design, output, resume=resume)
            if not resume and (aside := record.set_aside(output)):
                tell(f"The earlier runs in {output} are now in {aside}. To add to a study, use --resume.")
            written = library.write_instances(design, output / "instances") if instances else None
            workers = partial(on_cluster, address=scheduler) if scheduler else partial(in_processes, jobs=jobs)
            try:
                document = study.run(workers)
            except KeyboardInterrupt:
                tell(
                    f"Kept in {output}: {count_of(len(study.runs), 'run')}. To go on, add --resume to the same command."
                )
                raise
        plots.save(plots.profile_figure(study.runs), output / record.PROFILE)
        if as_json:
            print_json(document)
        else:
            _show_summary(document, by_size=not models and (sizes is not None or None not in FAMILIES[family].sizes))
        for message in study.warnings()[:_MOST_MESSAGES]:
            tell(f"Warning: {message}")
        if written is not None:
            tell(f"Wrote {count_of(written, 'model')} and {library.OPTIMA} in {output / 'instances'}.")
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
