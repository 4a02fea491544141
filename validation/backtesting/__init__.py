"""Whether a fitted model matches days that it has not seen."""

from .backtests import backtest
from .result import Backtest, BacktestRow

__all__ = ["Backtest", "BacktestRow", "backtest"]
