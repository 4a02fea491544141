"""Reading call logs, interval reports, and shift and roster tables, as people save them."""

from .history import History, read_history

__all__ = ["History", "read_history"]
