"""One module an analysis: a table and settings in; a cached fit, tidy tables and a verdict out."""

import importlib
from typing import TYPE_CHECKING, Any

from inference.errors import InputError

if TYPE_CHECKING:
    from latent_atlas.analysis.base import Analysis

NAMES = ("survey", "election", "income", "logistic", "playground", "sources")


def analysis(name: str) -> "Analysis[Any]":
    """The analysis of this name. Each is imported on first use, so a page pays only for its own."""
    if name not in NAMES:
        raise InputError(f"There is no analysis called {name!r}. Choose from {', '.join(NAMES)}.")
    module = f"{name}.analysis" if name in NAMES[:3] else f"posterior.analysis.{name}"
    return importlib.import_module(f"latent_atlas.{module}").ANALYSIS
