"""Whether a fitted model matches days that it has not seen."""

from .backtests import backtest
from .result import Backtest, Comparison

__all__ = ["Backtest", "Comparison", "backtest"]
