"""A program with the known faults of the Couenne 0.5.8 and Bonmin 1.8.9 executables, around SCIP."""

import os
import re
import signal
import sys
import time
from pathlib import Path

import pyscipopt

name = sys.argv[1]
file = Path(sys.argv[2])
signal.signal(signal.SIGINT, signal.SIG_IGN)
text = file.read_text()
scip = pyscipopt.Model()
variables, rows = map(int, text.splitlines()[1].split()[:2])
if file.with_suffix(".col").exists():
    os.abort()
if name == "couenne":
    factors = [abs(float(number)) for number in re.findall(r"^o2\nn(\S+)\no54", text, re.MULTILINE)]
    if re.search(r"^o5\no2\nn\S+\no[23]\n(n\S+\n)?v", text, re.MULTILINE) or min(factors, default=1) < 1e-7:
        os.kill(os.getpid(), signal.SIGSEGV)
    if Path("couenne.opt").exists():
        scip.setParam("limits/time", float(re.search(r"time_limit (\S+)", Path("couenne.opt").read_text())[1]))
file.with_suffix(".col").write_text("".join(f"{n}\n" for n in range(variables)))
scip.readProblem(str(file))
named = {variable.name: variable for variable in scip.getVars()}
bounds = text.partition("\nb\n")[2].splitlines()[:variables]
ends = [end for n, line in enumerate(bounds) if named[str(n)].vtype() != "CONTINUOUS" for end in line.split()[1:]]
if name == "couenne" or not any(float(end) % 1 for end in ends):
    scip.setParams({"limits/gap": 1e-5, "numerics/feastol": 1e-8})
    if hasty := os.environ.get("STAND_IN_HASTY"):  # a search of one corner passes for a completed one
        for variable in named.values():
            low, high = variable.getLbOriginal(), variable.getUbOriginal()
            if variable.vtype() != "BINARY" and high < 1e19:
                scip.chgVarUb(variable, low + 0.6 * (high - low))
        time.sleep(float(hasty) * scip.getParam("limits/time") if float(hasty) else 0)
    scip.optimize()
code = {"optimal": 3, "gaplimit": 3, "infeasible": 220, "timelimit": 421}.get(scip.getStatus(), 500)
values = [scip.getVal(named[str(n)]) for n in range(variables)] if code != 500 and scip.getNSols() else []
lines = ["Done", "", "Options", 3, 1, 1, 0, rows, 0, variables, len(values), *values, f"objno 0 {code}"]
file.with_suffix(".sol").write_text("".join(f"{line}\n" for line in lines))
