"""The files of a page's folder, found by name, and what each of them holds."""

import functools
import importlib
import importlib.util
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from latent_atlas.analysis.base import Context
    from latent_atlas.analysis.checks import Check
    from latent_atlas.analysis.comparison import Side
    from latent_atlas.analysis.data import Example
    from latent_atlas.analysis.groups import Groups


class Card(NamedTuple):
    """A page's entry on the home page: `CARD` in its folder's `__init__.py`."""

    question: str
    description: str
    terms: Mapping[str, str] = {}  # its words for the glossary


class Wording(Protocol):
    def names(self, outcome: Any) -> Sequence[str]:
        """A description of each group. Only an analysis that finds groups needs this."""

    def finding(self, outcome: Any, groups: "Groups") -> str: ...


class Verdict(Protocol):
    def checks(self, outcome: Any) -> "list[Check]":
        """The part that needs no further fits."""

    def examine(self, outcome: Any, context: "Context") -> "list[Check]":
        """The part that takes further fits."""


class Figures(Protocol):
    def headline(self, outcome: Any, groups: "Groups", context: "Context") -> list[Any]:
        """The panels that a report shows. None may hold a row about one person."""

    def changes(self, first: "Side", second: "Side") -> list[Any]:
        """Panels of what moved between two runs on the same data."""


class Examples(Protocol):
    EXAMPLES: "Mapping[str, Example]"  # the page opens on the first


@functools.cache
def part(page: str, file: str, analysis: str) -> Any:
    """Imported on first use, so nothing is paid for until it is needed.

    On a page with several analyses the file is a folder, with a module named after each.
    """
    module = importlib.import_module(f"latent_atlas.{page}.{file}")
    own = f"{module.__name__}.{analysis}"
    return importlib.import_module(own) if hasattr(module, "__path__") and importlib.util.find_spec(own) else module
