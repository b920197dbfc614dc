"""Quantitative risk assessment of mountain hazards. What `__all__` lists is public; all else is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from couloir.version import __version__

if TYPE_CHECKING:
    from couloir.api import InputError, Project, Results, load, run, scenario_risk

__all__ = ["InputError", "Project", "Results", "__version__", "load", "run", "scenario_risk"]


def __getattr__(name: str) -> Any:
    # The numerical stack takes a second to import, and `couloir --help` should not wait for it.
    if name in __all__:
        return getattr(import_module("couloir.api"), name)
    raise AttributeError(f"module 'couloir' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
