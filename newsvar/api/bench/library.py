"""A study's instances as files for other solvers, with the optimum that newsvar certifies for each."""

import csv
import re
from pathlib import Path
from typing import Any

from newsvar.algebra.bench import routes_for
from newsvar.api.bench import record
from newsvar.api.bench.study import Design
from newsvar.api.export import write_model
from newsvar.api.planning import solve_only
from newsvar.api.problem import shop_of
from newsvar.base.clock import counted
from newsvar.base.errors import InputError
from newsvar.files.output import write_table
from newsvar.shop.shop import prepared

OPTIMA = "optima.csv"
_COLUMNS = ["file", "instance", "method", "class", "sense", "variables", "constraints", "status", "optimum", "bound"]


def _stems(names: list[str]) -> list[str]:
    """Model files from different folders may share a name."""
    stems = [Path(name).stem for name in names]
    return stems if len(set(stems)) == len(stems) else [f"{place}-{stem}" for place, stem in enumerate(stems, 1)]


def _earlier_rows(folder: Path, rewritten: set[str]) -> list[list[Any]]:
    """Those of files that are still there from an earlier command."""
    if not (folder / OPTIMA).exists():
        return []
    _, *rows = csv.reader((folder / OPTIMA).read_text(encoding="utf-8-sig", errors="replace").splitlines() or [""])
    kept = (row for row in rows if row and row[0] not in rewritten and (folder / f"{row[0]}.nl").exists())
    return [[float(cell) if re.fullmatch(r"-\d[\d.e+-]*", cell) else cell for cell in row] for row in kept]


def write_instances(design: Design, folder: Path) -> int:
    """Each problem by each formulation as .nl and .gms, and a table of their optima. Returns how many there are."""
    record.prepare_folder(folder)
    rows = []
    names = list(design.problems)
    for name, stem in counted("Writing instances", list(zip(names, _stems(names)))):
        problem = design.problems[name]
        shop = prepared(shop_of(problem))
        results = {}
        for method in [method for method, solver in routes_for(shop.problem, design.methods, ["any"]) if solver]:
            try:
                facts = write_model(problem, folder / f"{stem}-{method}.nl", method, None, minimise=False)
            except InputError:  # it does not take this problem, or is one model for each region
                continue
            write_model(problem, folder / f"{stem}-{method}.gms", method, None, minimise=False)
            by = "normal" if method == "normal" else "auto"
            if by not in results:
                results[by] = solve_only(shop, by, None, None, design.solvers_file)
            result = results[by]
            is_sample = any(notice["code"] == "on_a_sample" for notice in facts["notices"])
            known = (
                ["unknown", None, None]
                if is_sample
                else [result.status, result.objective.value, result.objective.bound]
            )
            rows.append([f"{stem}-{method}", name, *(facts[key] for key in _COLUMNS[2:7]), *known])
    write_table(folder / OPTIMA, _COLUMNS, [*_earlier_rows(folder, {row[0] for row in rows}), *rows])
    return len(rows)
