"""`holdtime compare`."""

from typing import Annotated

from typer import Option

from .options import (
    Changes,
    Engine,
    Json,
    Replications,
    Report,
    Seed,
    Source,
    Workers,
    opened,
    share,
)
from .output import save_report, show, show_json, warn


def compare(
    source: Source,
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="P",
            help="A policy: NAME, 'NAME(key=value)' or FILE.py:NAME; join kinds with +. "
            "A single one is set against the classics.",
        ),
    ] = None,
    metric: Annotated[str, Option(metavar="NAME", help="What to rank by.")] = "service_level",
    indifference: Annotated[
        float | None,
        Option(metavar="D", help="Run until one policy is the best, or within D of it."),
    ] = None,
    confidence: Annotated[
        float, Option(parser=share, metavar="SHARE", help="The probability that it is.")
    ] = 0.95,
    changes: Changes = None,
    replications: Replications = None,
    seed: Seed = 0,
    engine: Engine = "auto",
    workers: Workers = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Run policies on the same callers, and rank them."""
    with opened(source, changes, report) as scenario:
        from .. import validation
        from ..validation.summaries import comparison_tables, days_line

        result = validation.compare(
            scenario,
            policy or (),
            metric=metric,
            indifference=indifference,
            confidence=confidence,
            replications=replications,
            seed=seed,
            engine=engine,
            workers=workers,
        )
    warn(f"{name}: {note}" for name, run in result.simulations.items() for note in run.warnings)
    if json:
        show_json(result)
    else:
        days = next(iter(result.simulations.values())).replications
        show(days_line(scenario, "policy", days, seed), *comparison_tables(result), result.summary)
    save_report(result, report)
