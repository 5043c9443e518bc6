"""The command for the simulation."""

import math
import os
from typing import Annotated

from typer import Option

from corrcomb.cli.console import UsualPlot, progress, tag
from corrcomb.cli.publishing import Output
from corrcomb.errors import InputError


def simulate(
    output: Output,
    breaks: Annotated[bool, Option("--breaks", help="Run the break study instead.")] = False,
    step: Annotated[
        float, Option(min=0.005, max=0.9, metavar="S", help="The grid's step, from 0 to 0.9.")
    ] = 0.01,
    reps: Annotated[int, Option(min=2, max=10**7, metavar="N", help="Replications.")] = 5000,
    length: Annotated[int, Option(min=10, max=1000, metavar="T", help="Periods.")] = 120,
    gamma: Annotated[float, Option(metavar="G", help="The fixed rule's factor.")] = 0.5,
    seed: Annotated[int, Option(min=0, metavar="N", help="Seeds the draws.")] = 0,
    jobs: Annotated[
        int | None, Option(min=1, max=64, metavar="N", help="Processes; up to 4 by default.")
    ] = None,
    plot: UsualPlot = True,
) -> None:
    """The authors' simulation: the gain by persistence of errors.

    Example: corrcomb simulate --step 0.1 --reps 1000
    """
    from corrcomb.engine.methods import check_factor
    from corrcomb.output.replication import simulation as views
    from corrcomb.replication.simulation.blocks import Experiment
    from corrcomb.replication.simulation.experiments import break_study, persistence_grid

    if math.isnan(step):
        raise InputError("--step must be a number, such as 0.01.")
    if breaks and length < 36:
        raise InputError("--breaks needs a --length of at least 36, to fill its last window.")
    experiment = Experiment(reps, length, check_factor(gamma), seed)
    usual = vars(Experiment())
    jobs = jobs or min(os.cpu_count() or 1, 4)
    changed = [f"{name}{value}" for name, value in vars(experiment).items() if value != usual[name]]
    with progress("Simulating") as report:
        if breaks:
            frame = break_study(experiment, jobs, report)
            exhibit = views.breaks_exhibit(frame, experiment, tag(changed))
        else:
            frame = persistence_grid(experiment, step, jobs, report)
            exhibit = views.grid_exhibit(
                frame, experiment, tag([step != 0.01 and f"step{step}", *changed])
            )
    output.publish(exhibit, plot=plot)
