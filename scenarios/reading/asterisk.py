"""Asterisk's `queue_log`, with a call's events gathered into one row."""

import re
from collections.abc import Iterator
from functools import partial

from .grids import Grid, Row

HEADINGS = ["time", "class", "outcome", "wait (s)", "service (s)", "agent"]
_TIME, _QUEUE, _OUTCOME, _WAIT, _SERVICE, _AGENT = range(6)

# For each event that ends a call: the outcome, and which parameters hold the wait and the service.
_ENDINGS = {
    "COMPLETEAGENT": ("answered", 0, 1),
    "COMPLETECALLER": ("answered", 0, 1),
    "TRANSFER": ("answered", 2, 3),
    "BLINDTRANSFER": ("answered", 2, 3),
    "ATTENDEDTRANSFER": ("answered", 2, 3),
    "ABANDON": ("abandoned", 2, None),
    "EXITWITHTIMEOUT": ("diverted", 2, None),
    "EXITEMPTY": ("diverted", 2, None),
    "EXITWITHKEY": ("diverted", 3, None),
}


def is_queue_log(grid: Grid, head: list[Row]) -> bool:
    """Whether most of the first rows are events."""
    rows = [cells for _, cells in head if cells and len(cells) > 1]
    return grid.delimiter == "|" and 2 * sum(map(_is_event, rows)) > len(rows)


def _is_event(cells: list[str]) -> bool:
    return len(cells) >= 5 and bool(
        re.fullmatch(r"\d{9,10}(\.\d+)?|\d{4}-\d\d-\d\d.*", cells[0].strip())
        and re.fullmatch(r"[A-Za-z]{4,}", cells[4].strip())
    )


def as_calls(grid: Grid) -> Grid:
    """The log as a table of calls, each on the line at which it entered its queue."""
    return Grid(grid.source, partial(_calls, grid), grid.delimiter)


def _calls(grid: Grid) -> Iterator[Row]:
    yield 0, HEADINGS
    events = []
    for line, cells in grid.rows():
        if cells and _is_event(cells):
            events.append((line, "|".join(cell.strip() for cell in cells)))
        elif cells is None or any(cell.strip() for cell in cells):
            yield line, None
    # Within one second, a call enters before it is connected, and is connected before it ends.
    events.sort(key=lambda e: (e[1].partition("|")[0], _stage(e[1].split("|", 5)[4].upper())))
    present: dict[tuple[str, str], tuple[int, list[str]]] = {}
    for line, text in events:
        time, caller, queue, member, event, *parameters = text.split("|")
        event, parameters = event.upper(), [*parameters, "", "", "", ""]
        key = caller, queue
        if event == "ENTERQUEUE":
            if key in present:
                yield present[key]
            present[key] = line, [time, queue, "unfinished", "", "", ""]
        elif event == "CONNECT" and key in present:
            call = present[key][1]
            call[_OUTCOME], call[_WAIT], call[_AGENT] = "answered", parameters[0], member
        elif event in _ENDINGS and key not in present:
            yield line, [time, queue, "unfinished", "", "", ""]
        elif event in _ENDINGS:
            (entered, call), (outcome, wait, service) = present.pop(key), _ENDINGS[event]
            call[_OUTCOME], call[_WAIT] = outcome, parameters[wait]
            if service is not None:
                call[_SERVICE], call[_AGENT] = parameters[service], member
            yield entered, call
    yield from present.values()


def _stage(event: str) -> int:
    return {"ENTERQUEUE": 0, "CONNECT": 1}.get(event, 2)
