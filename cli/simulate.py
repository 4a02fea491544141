"""`holdtime simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import Changes, Engine, Json, Policies, Replications, Seed, Source, Workers, opened
from .output import show, show_json, warn


def simulate(
    source: Source,
    policy: Policies = None,
    changes: Changes = None,
    calls_out: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Write one row for each call.")
    ] = None,
    replications: Replications = None,
    seed: Seed = 0,
    engine: Engine = "auto",
    workers: Workers = None,
    json: Json = False,
) -> None:
    """Simulate a scenario, and give its metrics with confidence intervals."""
    with opened(source, changes, calls_out) as scenario:
        from .. import sim
        from ..validation.summaries import run_line, simulation_tables

        result = sim.simulate(
            scenario,
            policy or (),
            replications=replications,
            seed=seed,
            engine=engine,
            workers=workers,
            keep_calls=calls_out is not None,
        )
    warn(result.warnings)
    if json:
        show_json(result)
    else:
        show(run_line(result), *simulation_tables(result))
    if calls_out:
        result.save_calls(calls_out)
