"""The list of objectives that the key `objective` can name."""

from newsvar.model.problem.goal import MIX
from newsvar.optimise.methods.goals.chance import Chance
from newsvar.optimise.methods.goals.sought import Sought
from newsvar.optimise.methods.goals.tail import Tail
from newsvar.optimise.methods.job import Job

OBJECTIVES: dict[str, type[Sought]] = {"chance": Chance, "var": Tail, "cvar": Tail, MIX: Tail}


def objective_of(job: Job) -> Sought:
    """For a job whose problem has a goal."""
    assert job.problem.goal is not None
    return OBJECTIVES[job.problem.goal.name](job)
