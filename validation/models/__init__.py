"""The built-in analytic models."""

from ..contract import Model
from . import single_queue

PLUGINS = [
    model
    for module in (single_queue,)
    for model in vars(module).values()
    if isinstance(model, Model)
]
