"""Files as tables and shapes, read once however many fits follow."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from inference.cache import digest
from latent_atlas.analysis.request import Request
from latent_atlas.places.shapes import Shapes, holds_shapes, read_shapes
from latent_atlas.tables.files import File
from latent_atlas.tables.roles import Reading
from latent_atlas.tables.table import Table, filtered, read_table

T = TypeVar("T")
RECENT_INPUTS = 24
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


def table_of(file: File, reading: Reading, wanted: Sequence[str] = (), codebook: File | None = None) -> Table:
    def read() -> Table:
        if not holds_shapes(file):
            return read_table(file, reading, wanted, codebook)
        cells = _shapes(file, of_table=True).attributes.astype("str")
        return filtered(Table(file.name, cells.set_axis(range(1, len(cells) + 1)), reading))

    return remembered(("table", file.name, file.digest, reading, wanted, codebook and codebook.digest), read)


def shapes_of(request: Request) -> Shapes | None:
    """The shapes that were given, or else those that the table came with."""
    files = request.data.files
    if "shapes" in files:
        return _shapes(files["shapes"], of_table=False)
    return _shapes(files["table"], of_table=True) if holds_shapes(files["table"]) else None


def _shapes(file: File, of_table: bool) -> Shapes:
    return remembered(("shapes", file.name, file.digest, of_table), lambda: read_shapes(file, of_table))
