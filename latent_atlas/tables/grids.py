"""From raw rows to named columns: titles, survey tools' stacked headers, repeats and footnotes are set aside."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from inference.errors import InputError
from latent_atlas.phrases import counted
from latent_atlas.tables import limits
from latent_atlas.tables.numbers import NOT_A_NUMBER, looks_numeric
from latent_atlas.tables.roles import NeedsChoice

LOOKAHEAD = 60
CELLS_PER_BATCH = 500_000
SECOND_HEADER_WORDS = {"Response", "Open-Ended Response", "Other (please specify)"}
_UNIT = re.compile(r"[(\[].*[)\]]|[-–%$€£#]|(?i:years?|usd|eur|gbp|dollars|votes|count|kg|cm|mm|km)")
Numbered = tuple[int, list[str]]


class Grid(NamedTuple):
    frame: pd.DataFrame  # indexed by row number in the file
    wording: dict[str, str]
    tick_groups: dict[str, str]  # option column -> the question it is one tick box of


def tidy(text: str) -> str:
    """One spelling for text that looks the same: composed accents, single spaces, no invisible marks."""
    if not text.isascii():
        text = re.sub("[\u200b\u200e\u200f\ufeff\u00ad]", "", unicodedata.normalize("NFC", text))
    return " ".join(text.split())


def tidy_column(column: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(column)
    return pd.Series(pd.array([tidy(text) for text in distinct.tolist()], dtype="str").take(codes), column.index)


def unique_names(names: list[str]) -> list[str]:
    taken: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        name = name or f"Column {position}"
        copies = (f"{name} ({copy})" for copy in itertools.count(2))
        taken[name if name not in taken else next(c for c in copies if c not in taken and c not in names)] = None
    return list(taken)


def _filled(row: list[str]) -> int:
    return sum(1 for cell in row if cell.strip())


def _header_position(start: list[Numbered]) -> int:
    """The first row about as full as the table; anything before it is a title or a comment."""
    width = Counter(len(row) for _, row in start).most_common(1)[0][0]
    fullest = sorted(_filled(row) for _, row in start)[len(start) * 3 // 4]
    for position, (_, row) in enumerate(start):
        following = start[position + 1][1] if position + 1 < len(start) else []
        comment = row[0].startswith("#") and len(row) < width
        if (
            _filled(row) < fullest
            and not SECOND_HEADER_WORDS & set(following)
            and _better_header(start[position:], fullest)
        ):
            continue
        if not comment and _filled(row) > 1 and SECOND_HEADER_WORDS & set(following):
            return position
        if (
            not comment
            and _filled(row) >= min(max(0.6 * fullest, 2), fullest)
            and (len(row) >= width - 1 or _filled(row) > 2)
        ):
            return position
    return 0


def _better_header(rows: list[Numbered], fullest: int) -> bool:
    """Whether a full row of words soon follows the first row, after a gap or with numbers under it."""
    numeric = [sum(map(looks_numeric, row)) for _, row in rows[:12]]
    full = next((i for i, (_, row) in enumerate(rows[:6]) if i and _filled(row) >= fullest), None)
    if full is None or numeric[full]:
        return False
    return rows[full][0] - rows[0][0] > full or _filled(rows[1][1]) == 1 or all(numeric[full + 1 :] or [0])


def _stacked_header(start: list[Numbered], notes: list[str]) -> tuple[list[str], list[str], list[str], int]:
    """Column names, their fuller wording, each one's parent question, and how many rows the header takes."""
    first, second, third = ([tidy(cell) for cell in row] for _, row in [*start, (0, []), (0, [])][:3])
    if any("ImportId" in cell for cell in third):
        notes.append("Read as a Qualtrics export, with its three header rows.")
        return first, second, [], 3
    if second[:1] in (["ResponseID"], ["Start Date"]) and first[0] in ("V1", "StartDate"):
        notes.append("Read as a Qualtrics export, with its two header rows.")
        return first, second, [], 2
    monkey = first[0].replace(" ", "").lower() == "respondentid" and second[:1] == [""]
    if monkey or (second[:1] == [""] and SECOND_HEADER_WORDS & set(second)):
        notes.append("Read as a SurveyMonkey export, with its two header rows.")
        parents = pd.Series(first).replace("", None).ffill().fillna("").tolist()
        parts = ["" if cell in ("Response", "Open-Ended Response") else cell for cell in second] + [""] * len(first)
        names = [f"{parent}: {part}" if part else parent for parent, part in zip(parents, parts, strict=False)]
        return names, [], [parent if part else "" for parent, part in zip(parents, parts, strict=False)], 2
    later = [row for _, row in start[2:]]
    columns = [[row[j].strip() for row in later if j < len(row) and row[j].strip()] for j in range(len(second))]
    numeric = [len(cells) > 2 and all(map(looks_numeric, cells[:-1])) for cells in columns]
    if any(numeric) and not any(map(looks_numeric, second)):
        if all(_UNIT.fullmatch(cell) or not cell for cell in second) and not any(
            c and c in cells for c, cells in zip(second, columns, strict=True)
        ):
            notes.append("Skipped a row of units under the header.")
            return first, [], [], 2
        fresh = all(
            cell.lower() not in NOT_A_NUMBER and cell not in cells for cell, cells in zip(second, columns, strict=True)
        )
        if fresh and (sum(numeric) > 1 or any(len(set(cells)) < len(cells) / 2 for cells in columns)):
            notes.append(f"Took the column names from row {start[1][0]}, under a row of headings.")
            return second, [], [], 2
    return first, [], [], 1


def read_grid(name: str, raw: Iterator[list[str]], header_row: str | None, notes: list[str]) -> Grid:
    rows: Iterator[Numbered] = ((number, row) for number, row in enumerate(raw, 1) if "".join(row).strip())
    if header_row is not None:
        if not header_row.isdecimal():
            raise NeedsChoice(f'The header row must be a row number, not "{header_row}".', "header_row")
        rows = itertools.dropwhile(lambda numbered: numbered[0] < int(header_row), rows)
    start = list(itertools.islice(rows, LOOKAHEAD))
    if not start:
        raise InputError(f"{name} is empty.")
    limits.check_table(name, 1, max(len(row) for _, row in start))
    if skipped := 0 if header_row else _header_position(start):
        notes.append(f"Skipped {counted(skipped, 'title row')} above the header in row {start[skipped][0]}.")
    start = start[skipped:]
    names, wording, parents, depth = _stacked_header(start, notes)
    numeric = [cell for cell in names if looks_numeric(cell)]
    if header_row is None and len(numeric) > len(names) / 2 and not _looks_like_numbering(numeric):
        raise NeedsChoice(
            f"Row {start[0][0]} of {name} holds numbers, not column names. Add a header row.", "header_row"
        )
    if len(start) > depth and all(len(row) == len(names) + 1 and row[-1].strip() for _, row in start[depth:]):
        names = ["", *names]  # R leaves its column of row names without a header.

    headers = {tuple(tidy(cell) for cell in row) for _, row in start[:depth]}
    body = _body(name, itertools.chain(start[depth:], rows), headers, len(names), notes)
    blank = {position for position, cell in enumerate(names) if not cell}
    names = unique_names(names)
    frame = pd.DataFrame({column: tidy_column(body[position]) for position, column in enumerate(names)})
    frame = frame.drop(columns=[names[position] for position in blank if (frame[names[position]] == "").all()])
    if len(frame) > 2 and re.fullmatch(r"(?i)(grand )?totals?:?", next(filter(None, frame.iloc[-1]), "")):
        notes.append(f"Skipped the totals in row {frame.index[-1]}.")
        frame = frame.iloc[:-1]
    ticks = {column: parent for column, parent in zip(names, parents, strict=False) if parent}
    return Grid(frame, {column: text for column, text in zip(names, wording, strict=False) if text}, ticks)


def _looks_like_numbering(cells: list[str]) -> bool:
    """Question numbers or years: whole numbers that rise."""
    return (
        len(cells) > 2 and all(map(str.isdecimal, cells)) and all(int(a) < int(b) for a, b in itertools.pairwise(cells))
    )


def _body(
    name: str, rows: Iterator[Numbered], headers: set[tuple[str, ...]], width: int, notes: list[str]
) -> pd.DataFrame:
    openers, numbers = {header[0] for header in headers}, list[int]()
    batches: list[pa.Table] = []
    batch: list[list[str]] = []
    lone: list[Numbered] = []
    repeats = short = comments = 0

    def flush() -> None:
        limits.check_table(name, len(numbers), width)
        columns = [pa.array(column, pa.large_string()) for column in zip(*batch, strict=True)]
        batches.extend([pa.table(columns, names=list(map(str, range(width))))] if batch else [])
        batch.clear()

    def keep(number: int, row: list[str]) -> None:
        numbers.append(number)
        batch.append(row if len(row) == width else (row + [""] * width)[:width])
        if len(batch) * width >= CELLS_PER_BATCH:
            flush()

    for number, row in rows:
        if row[0].strip() in openers and tuple(map(tidy, row)) in headers:
            repeats += 1
        elif len(row) < width and row[0].startswith("#"):
            comments += 1
        elif len(row) > width and "".join(row[width:]).strip():
            raise InputError(
                f"Row {number} of {name} has {len(row)} values but the header has {width}. "
                "A value that contains the separator needs quotes around it."
            )
        elif (
            width > 1
            and not "".join(row[1:]).strip()
            and (len(row) == 1 or _is_remark(row[0]))
            and len(lone) < LOOKAHEAD
        ):
            lone.append((number, row))  # A footnote, unless more data follows.
        else:
            for waiting in lone:
                keep(*waiting)
            short += len(lone) + (len(row) < width)
            lone.clear()
            keep(number, row)
    flush()
    if not batches:
        raise InputError(f"{name} has a header but no rows.")
    for count, what in ((repeats, "repeated header"), (len(lone) + comments, "comment or footnote row")):
        notes.extend([f"Skipped {counted(count, what)}."] if count else [])
    if short:
        notes.append(f"{counted(short, 'row')} ended early; the missing cells were read as blank.")
    frame = pa.concat_tables(batches).to_pandas()
    return frame.set_axis(range(width), axis=1).set_axis(numbers)


def _is_remark(cell: str) -> bool:
    return bool(re.match(r"\s*(source|note|total|generated|exported|\*|©)", cell, re.IGNORECASE))
