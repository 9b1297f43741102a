"""load and load_each."""

import os
from pathlib import Path

from newsvar.api.problem import Problem, as_problem
from newsvar.base.errors import file_error
from newsvar.files.model import ModelFile


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a YAML or JSON model file. Raises InputError, listing every fault."""
    return as_problem(ModelFile(Path(path)).shop())


def load_each(path: str | os.PathLike[str]) -> dict[str, Problem]:
    """For a model file with ``history.by``: a problem for each value of that column. The export is read once."""
    file = ModelFile(Path(path))
    if file.by is None:
        raise file_error(path, "has no 'by' in its history, so it is one problem. Use newsvar.load.")
    return {str(group): as_problem(file.shop(group)) for group in file.groups}
