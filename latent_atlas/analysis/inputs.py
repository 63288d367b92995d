"""Files as tables and shapes, read once however many fits follow."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from inference.cache import digest
from latent_atlas.analysis.request import Request
from latent_atlas.places.shapes import Shapes, read_shapes
from latent_atlas.tables.files import File
from latent_atlas.tables.roles import Reading
from latent_atlas.tables.table import Table, read_table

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


def table_of(file: File, reading: Reading, wanted: Sequence[str] = ()) -> Table:
    return remembered(("table", file.name, file.digest, reading, wanted), lambda: read_table(file, reading, wanted))


def shapes_of(request: Request) -> Shapes | None:
    file = request.data.files.get("shapes")
    return remembered(("shapes", file.name, file.digest), lambda: read_shapes(file)) if file else None
