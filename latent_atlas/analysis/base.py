"""The shape that every analysis has."""

import dataclasses
import functools
import threading
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from inference.cache import Cached, FitCache, digest
from inference.errors import InputError
from inference.progress import Progress, portion, silent
from inference.records import Array
from inference.settings import Validated, setting, specs
from latent_atlas.analysis.groups import Groups
from latent_atlas.analysis.request import Request
from latent_atlas.places.shapes import Shapes, read_shapes
from latent_atlas.tables.files import File
from latent_atlas.tables.prepared import Prepared
from latent_atlas.tables.roles import Reading
from latent_atlas.tables.table import Table, read_table

T = TypeVar("T")
RECENT_INPUTS = 24


@dataclass(frozen=True, kw_only=True)
class Seed(Validated):
    seed: int = setting(
        0,
        "Random seed",
        "Another seed is another try; a sound finding survives it.",
        low=0,
        high=2**32 - 1,
        advanced=True,
    )


class Check(NamedTuple):
    """One line of a verdict."""

    level: Literal["good", "caution", "note"]
    title: str
    detail: str


def check(passed: bool | np.bool_, good: str, bad: str, detail: str, advice: str = "") -> Check:
    return Check("good", good, detail) if passed else Check("caution", bad, f"{detail} {advice}".strip())


class Score(NamedTuple):
    """Two scores can be compared only if their labels and bases are the same."""

    label: str
    value: float | None
    basis: str
    higher_is_better: bool = True


@dataclass(frozen=True)
class Context:
    """Where an analysis keeps its fits and reports its progress. `used` collects the fits it drew on."""

    cache: FitCache = field(default_factory=FitCache.for_user)
    progress: Progress = silent
    preview: Callable[[Any], None] | None = None
    used: list[Cached[Any]] = field(default_factory=list)

    def cached(self, kind: type[T], inputs: tuple[Any, ...], compute: Callable[[], T]) -> Cached[T]:
        self.progress(0.0, "Starting")
        self.used.append(entry := self.cache.get(kind, inputs, compute))
        return entry

    def part(self, index: int, count: int) -> "Context":
        return replace(self, progress=portion(self.progress, index / count, (index + 1) / count), preview=None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome(ABC):
    """A finished analysis. Whatever shows names takes the `groups` in force, since people rename them."""

    request: Request
    fits: tuple[Cached[Any], ...]  # every cache entry behind it, in order
    provisional: bool = False

    @property
    def seconds(self) -> float:
        return sum(entry.seconds for entry in self.fits)

    @property
    def prepared(self) -> Prepared | None:
        return getattr(self, "data", None)

    @property
    def groups(self) -> Groups:
        return ()

    @property
    def signature(self) -> tuple[str, Array] | None:
        """What identifies each group (F, K), under a label shared by the outcomes it can be matched with."""
        return None

    @property
    @abstractmethod
    def score(self) -> Score: ...

    @abstractmethod
    def finding(self, groups: Groups) -> str: ...

    @abstractmethod
    def checks(self) -> list[Check]:
        """The part of the verdict that needs no further fits."""

    @abstractmethod
    def facts(self) -> dict[str, Any]:
        """This analysis's own keys in summary.json."""

    @abstractmethod
    def tables(self, groups: Groups) -> dict[str, pd.DataFrame]: ...


Result = TypeVar("Result", bound=Outcome)


class Analysis(ABC, Generic[Result]):
    name: ClassVar[str]
    page: ClassVar[str]
    question: ClassVar[str]
    method: ClassVar[str]  # a few sentences for the report
    columns: ClassVar[type | None] = None  # the record of column roles
    records: ClassVar[tuple[type, ...]]  # the records of settings
    files: ClassVar[Mapping[str, str]] = {"table": "Table"}  # each file's part and label
    steps: ClassVar[Mapping[str, int]] = {}  # each step's name and how many groups it takes
    after_steps: ClassVar[frozenset[str]] = frozenset()  # settings that can change without undoing the steps
    own_defaults: ClassVar[Mapping[str, Any]] = {}

    @property
    def input_records(self) -> tuple[type, ...]:
        return (self.columns, Reading) if self.columns else ()

    @functools.cached_property
    def specs(self) -> dict[str, Any]:
        """Every option's `Spec` or `Role`, by name."""
        return {
            name: spec for record in (*self.records, Seed, *self.input_records) for name, spec in specs(record).items()
        }

    @functools.cached_property
    def defaults(self) -> dict[str, Any]:
        fields = (f for record in (*self.records, Seed, *self.input_records) for f in dataclasses.fields(record))
        return {f.name: f.default for f in fields if f.name in self.specs} | dict(self.own_defaults)

    def idle(self, request: Request) -> set[str]:
        """The settings that have no effect on this request."""
        return set()

    def prepare(self, request: Request) -> Any:
        """The request's files as model input, read once however many fits follow."""
        if "table" not in request.data.files:
            raise InputError(f"The {self.name} analysis needs a table.")
        choices = [request.record(record) for record in self.input_records]
        return remembered((self.name, request.data.digests, choices), lambda: self.read(request, *choices))

    def read(self, request: Request, columns: Any, reading: Reading) -> Any:
        raise NotImplementedError

    def run(self, request: Request, context: Context | None = None) -> Result:
        context = replace(context or Context(), used=[])
        if request.stored:
            context = replace(context, cache=context.cache.with_stored(request.stored))
        context.progress(0.0, "Reading the data")
        return self.fit(request, context)

    @abstractmethod
    def fit(self, request: Request, context: Context) -> Result: ...

    def examine(self, outcome: Result, context: Context) -> list[Check]:
        """The part of the verdict that takes further fits."""
        return []


_recent: OrderedDict[str, Any] = OrderedDict()
_recent_lock = threading.Lock()


def remembered(inputs: tuple[Any, ...], build: Callable[[], T]) -> T:
    key = digest(*inputs)
    with _recent_lock:
        if key in _recent:
            _recent.move_to_end(key)
            return _recent[key]
    value = build()
    with _recent_lock:
        _recent[key] = value
        if len(_recent) > RECENT_INPUTS:
            _recent.popitem(last=False)
    return value


def table_of(file: File, reading: Reading, wanted: Sequence[str] = ()) -> Table:
    return remembered(("table", file.name, file.digest, reading, wanted), lambda: read_table(file, reading, wanted))


def shapes_of(request: Request) -> Shapes | None:
    file = request.data.files.get("shapes")
    return remembered(("shapes", file.name, file.digest), lambda: read_shapes(file)) if file else None


def apply_steps(
    request: Request, context: Context, entry: Cached[T], take: Callable[[T, Any, Progress], T]
) -> Cached[T]:
    """Each step is cached under its parent's key, so undo and redo cost nothing."""
    for step in request.steps:
        entry = context.cached(
            type(entry.value), (entry.key, step), functools.partial(take, entry.value, step, context.progress)
        )
    return entry


def joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
