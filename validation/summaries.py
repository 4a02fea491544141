"""The tables of a simulation and of a validation."""

import math

from ..sim import Simulation
from .tables import Table, figure, heading, metrics_table
from .verdicts import AGREES, DIFFERS, UNDECIDED, ModelVerdict, Validation

_MOST_PERIOD_ROWS = 100
_CALL_COLUMNS = ("offered", "service_level", "abandon_rate", "block_rate", "mean_wait")
_POOL_COLUMNS = ("mean_agents", "answered", "occupancy", "back_office_agents", "switch_rate")


def run_line(simulation: Simulation) -> str:
    """What was run."""
    count = simulation.replications
    return (
        f"{simulation.scenario.name}: {count:,} replication{'s' * (count > 1)}, "
        f"{simulation.calls:,} calls, seed {simulation.seed}, {simulation.engine} engine"
    )


def relevant(simulation: Simulation, metrics: tuple[str, ...]) -> list[str]:
    """The metrics, without those of losses that never happened."""
    counts = {"abandon_rate": "abandoned", "block_rate": "blocked"}
    losses = {**counts, **{name: name for name in ("abandoned", "blocked", "left_over")}}
    return [m for m in metrics if m not in losses or simulation.overall[losses[m]].mean]


def simulation_tables(simulation: Simulation) -> list[Table]:
    """Overall, then by class, pool, agent and period where there are several."""
    scenario, unit = simulation.scenario, simulation.scenario.time_unit
    shown = relevant(simulation, tuple(simulation.overall))
    rows = [[heading(m, unit), figure(simulation.overall[m], m)] for m in shown]
    tables = [Table("Overall", ["metric", "mean ± 95%"], rows)]
    columns = relevant(simulation, _CALL_COLUMNS)
    if len(scenario.classes) > 1:
        tables.append(metrics_table("By class", "class", simulation.by_class, columns, unit))
    if len(scenario.pools) > 1:
        tables.append(metrics_table("By pool", "pool", simulation.by_pool, _POOL_COLUMNS, unit))
    agents = {
        name if len(simulation.by_agent) == 1 or name == pool else f"{name} ({pool})": figures
        for pool, named in simulation.by_agent.items()
        for name, figures in named.items()
    }
    if agents:
        tables.append(metrics_table("By agent", "agent", agents, ("workload", "answered"), unit))
    if 1 < scenario.periods <= _MOST_PERIOD_ROWS:
        periods = {
            scenario.period_label(period): figures
            for period, figures in enumerate(simulation.by_period)
            if figures["offered"].mean or figures["mean_agents"].mean > 0
        }
        tables.append(
            metrics_table("By period", "period", periods, ["mean_agents", *columns], unit)
        )
    return tables


def validation_tables(validation: Validation) -> list[Table]:
    """A table for each model, and one of those that do not fit."""
    unit = validation.simulation.scenario.time_unit
    tables = [_model_table(model, unit) for model in validation.models]
    by_reason: dict[str, list[str]] = {}
    for name, reason in validation.skipped.items():
        by_reason.setdefault(reason, []).append(name)
    if by_reason:
        rows = [[", ".join(names), reason] for reason, names in by_reason.items()]
        tables.append(Table("Models that do not fit", ["model", "why not"], rows, labels=2))
    return tables


def _model_table(model: ModelVerdict, unit: str) -> Table:
    rows = [
        [
            heading(check.metric, unit) + f", {check.scope}" * bool(check.place),
            figure(check.predicted, check.metric),
            figure(check.simulated, check.metric),
            f"{check.relative_error:+.1%}" if math.isfinite(check.relative_error) else "-",
            check.verdict,
        ]
        for check in model.checks
        if "period" not in check.place
    ]
    notes = []
    if by_period := [check.verdict for check in model.checks if "period" in check.place]:
        counts = [
            f"{by_period.count(verdict)} {verdict}" for verdict in (AGREES, DIFFERS, UNDECIDED)
        ]
        notes.append(f"Checks by period: {', '.join(counts)}.")
    if model.verdict == DIFFERS and model.broken_assumptions:
        notes.append(f"The scenario breaks what it assumes: {'; '.join(model.broken_assumptions)}.")
    title = f"{model.name} ({'exact here' if model.exact else 'approximate'}): {model.verdict}"
    return Table(title, ["metric", "predicted", "simulated", "error", "verdict"], rows, notes=notes)
