"""How large a workbook or Parquet file would become, judged before it is loaded.

Both store a repeated value once, so a few hundred bytes can stand for more than the machine has.
"""

import io
import re
from collections import Counter
from typing import Any
from xml.parsers import expat

from latent_atlas.tables import limits
from latent_atlas.tables.files import File


def _check_text(name: str, size: float) -> None:
    limits.check(name, size, limits.EXPANDED_BYTES, "unpacked bytes")


def check_workbook(file: File) -> None:
    """A sheet is loaded as a full rectangle, with its own copy of every cell's text."""
    members = file.members()
    limits.check(file.name, sum(members.values()), limits.UNPACKED_BYTES, "unpacked bytes")
    if "content.xml" in members:
        _OpenDocument(file)
    shared = [name for name in members if name.lower() == "xl/sharedstrings.xml"]
    lengths = [
        len(text) for name in shared for text in re.split(rb"<(?:\w+:)?si[\s>/]", file.unpacked(name).content)[1:]
    ]
    for member in members:
        if member.lower().startswith("xl/worksheets/") and member.lower().endswith(".xml"):
            _check_excel_sheet(file.name, file.unpacked(member).content, lengths)


def _check_excel_sheet(name: str, xml: bytes, lengths: list[int]) -> None:
    letters = max({m[1] for m in re.finditer(rb'r="([A-Z]{1,3})\d', xml)} or {b"A"}, key=lambda s: (len(s), s))
    rows = max((int(m[1]) for m in re.finditer(rb'r="[A-Z]{1,3}(\d{1,18})"[^>/]*>', xml)), default=0)
    limits.check_table(name, rows, sum((c - 64) * 26**i for i, c in enumerate(reversed(letters))))
    if max(lengths, default=0) * xml.count(b"v>") > limits.EXPANDED_BYTES:
        uses = Counter(int(m[1]) for m in re.finditer(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,9})""", xml))
        _check_text(name, sum(lengths[index] * count for index, count in uses.items() if index < len(lengths)))


class _OpenDocument:
    """Walks content.xml, multiplying out its repeats. Blank repeats at the edges pad most real files, and are free."""

    def __init__(self, file: File) -> None:
        self.name, self.text, self.earlier_cells = file.name, 0, 0
        self.row = self.column = self.height = self.width = 0
        self.row_repeats = self.cell_repeats = 1
        self.inside = self.filled = False
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = lambda text: self._add(len(text))
        with file.stream("content.xml") as stream:
            parser.ParseFile(stream)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.earlier_cells += self.height * self.width  # All its sheets are loaded at once.
            self.row = self.height = self.width = 0
        elif tag == "table:table-row":
            self.column, self.row_repeats = 0, max(int(attributes.get("table:number-rows-repeated", 1)), 1)
        elif tag.endswith("table-cell"):
            self.cell_repeats = max(int(attributes.get("table:number-columns-repeated", 1)), 1)
            self.inside, self.filled = True, any("value" in name or "formula" in name for name in attributes)
            self._add(len(attributes.get("office:string-value", "")) + len(attributes.get("table:formula", "")))
        elif tag == "text:s":
            self._add(max(int(attributes.get("text:c", 1)), 0))

    def _add(self, characters: int) -> None:
        if self.inside and characters:
            self.text += characters * self.cell_repeats * self.row_repeats

    def _end(self, tag: str) -> None:
        if tag == "table:table-row":
            self.row += self.row_repeats
        elif tag.endswith("table-cell"):
            self.inside, self.column = False, self.column + self.cell_repeats
            if self.filled:
                self.height, self.width = self.row + self.row_repeats, max(self.width, self.column)
                limits.check_table(self.name, self.height, self.width)
                limits.check(self.name, self.earlier_cells + self.height * self.width, limits.CELLS, "cells")
            _check_text(self.name, self.text)


def check_parquet(file: File, columns: list[str] | None = None) -> None:
    """Only the `columns` that will be read count, or all if None."""
    import pyarrow.parquet as parquet

    about = parquet.read_metadata(io.BytesIO(file.content))
    limits.check_table(file.name, about.num_rows, about.num_columns)
    wanted = [i for i in range(about.num_columns) if columns is None or about.schema.column(i).path in columns]
    chunks = [(group, i, about.row_group(group).column(i)) for group in range(about.num_row_groups) for i in wanted]
    limits.check(file.name, sum(c.total_uncompressed_size for *_, c in chunks), limits.UNPACKED_BYTES, "unpacked bytes")
    limits.check(file.name, sum(chunk.num_values for *_, chunk in chunks), limits.CELLS, "cells")
    size = 0
    for group, i, chunk in chunks:
        if chunk.physical_type == "FIXED_LEN_BYTE_ARRAY":
            size += chunk.num_values * about.schema.column(i).length
        elif chunk.physical_type == "BYTE_ARRAY":
            size += _text_size(file, about, group, chunk)
        _check_text(file.name, size)


def _text_size(file: File, about: Any, group: int, chunk: Any) -> int:
    """Of one column in one row group. It may stop counting once past the limit."""
    import pyarrow as pa
    import pyarrow.compute as compute
    import pyarrow.parquet as parquet

    path = chunk.path_in_schema
    coded = not any(encoding.startswith("DELTA") for encoding in chunk.encodings)
    source = parquet.ParquetFile(io.BytesIO(file.content), metadata=about, read_dictionary=[path] * coded)
    # No value is longer than its chunk, so even where values share prefixes a batch this small is safe.
    batch = chunk.num_values if coded else limits.EXPANDED_BYTES // 4 // max(chunk.total_uncompressed_size, 1)
    size = 0
    for rows in source.iter_batches(max(batch, 1), [group], [path], use_threads=False):
        values = rows.column(0)
        if pa.types.is_dictionary(values.type):
            size += compute.sum(compute.binary_length(values.dictionary).take(values.indices)).as_py() or 0
        else:
            size += values.nbytes
        if size > limits.EXPANDED_BYTES:
            break
    return size
