"""The largest inputs that are accepted. Each is checked before the memory it guards is spent."""

from inference.errors import InputError

MEGABYTE = 1_000_000
FILE_BYTES = 500 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE
EXPANDED_BYTES = 500 * MEGABYTE  # of text, with every repeat written out
CENSUS_UNPACKED_BYTES = 3000 * MEGABYTE  # streamed, and only a few of its columns are kept
SHAPE_TEXT_BYTES = 200 * MEGABYTE
ROWS = 5_000_000
COLUMNS = 10_000
CELLS = 50_000_000
VERTICES = 8_000_000
VOXEL_VALUES = 100_000_000


def check(name: str, amount: float, limit: int, unit: str) -> None:
    if amount > limit:
        shown = f"{limit // MEGABYTE:,} MB" if unit.endswith("bytes") else f"{limit:,} {unit}"
        state = " once unpacked" if unit == "unpacked bytes" else ""
        raise InputError(f"{name} is too large: the limit is {shown}{state}.")


def check_table(name: str, rows: int, columns: int) -> None:
    check(name, rows, ROWS, "rows")
    check(name, columns, COLUMNS, "columns")
    check(name, rows * columns, CELLS, "cells")
