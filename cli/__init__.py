"""The command line: arguments in, tables out. Commands import the library only when they run."""

from .app import main

__all__ = ["main"]
