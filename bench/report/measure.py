"""Runs the benchmark programs."""

import json
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from bench.report import plan
from bench.report.results import Failure, Results, Row


def run(programs: Path, step: plan.Step) -> Row:
    """The program shows its own progress, and its own cause if it fails."""
    done = subprocess.run([programs / step.program / "bench", *step.flags, "--json"],
                          stdout=subprocess.PIPE, check=False)
    if done.returncode != 0:
        raise Failure(f"status {done.returncode} from: {step.command()}")
    output: Row = json.loads(done.stdout)
    return output


def measure(programs: Path, effort: plan.Effort, sections: Sequence[str], file: Path) -> Results:
    """Saves the results after each step, so that a later failure does not lose them."""
    listing = run(programs, plan.Step("", "maps", ["--list"]))
    results = Results(time.strftime("%Y-%m-%d"), effort.quick, listing["machine"], listing["maps"])
    steps = [step for step in plan.steps(results.machine["cpus"], effort)
             if step.section in sections]
    if not steps:
        raise Failure("the section 'placement' needs several NUMA nodes, --papers or --quick")
    for number, step in enumerate(steps, 1):
        print(f"Step {number} of {len(steps)}: {step.command()}", file=sys.stderr)
        began = time.monotonic()
        output = run(programs, step)
        results.steps.append({"section": step.section, "command": step.command(),
                              "seconds": round(time.monotonic() - began, 1), "output": output})
        results.save(file)
    return results
