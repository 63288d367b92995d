"""The one list of analyses. Names are resolved here, where a link, a command or a run file is read."""

import importlib
from typing import TYPE_CHECKING, Any

from inference.errors import InputError
from latent_atlas.analysis.parts import Card, part

if TYPE_CHECKING:
    from latent_atlas.analysis.base import Analysis

# Each page's folder, and its analyses. The page opens on the first.
PAGES: dict[str, tuple[str, ...]] = {
    "election": ("election", "transfers"),
    "survey": ("survey",),
    "income": ("income",),
    "posterior": ("playground", "logistic", "sources"),
}
NAMES = {name: page for page, names in PAGES.items() for name in names}


def analysis(name: str) -> "Analysis[Any]":
    if not isinstance(name, str) or name not in NAMES:
        raise InputError(f"There is no analysis called {name!r}. Choose from {', '.join(NAMES)}.")
    return part(NAMES[name], "analysis", name).ANALYSIS


def card(page: str) -> Card:
    return importlib.import_module(f"latent_atlas.{page}").CARD
