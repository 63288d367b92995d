"""Numbers as people write them: decimal commas, thousands separators, currency signs, percentages."""

import re
import unicodedata

import numpy as np
import pandas as pd

from inference.records import Array

NOT_A_NUMBER = {"", "na", "n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "..", "?", "#n/a", "#null!", "<na>"}
_ORNAMENT = re.compile(r"^(?:US\$|R\$|USD|EUR|GBP|CHF|kr\.?)|(?:USD|EUR|GBP|CHF|kr\.?|zł)$|[$€£¥₹%]")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’_](?=\d{3}(?!\d))")
_SHAPES = {
    ".": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"),
    ",": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?|(?:\d+,?\d*|,\d+)(?:[eE][+-]?\d+)?)"),
}


def _bare(text: str) -> str:
    text = (
        unicodedata.normalize("NFKC", text).strip().removeprefix("=").strip("\"'").replace("−", "-").replace("–", "-")
    )
    text = _GROUPING_SPACE.sub("", _ORNAMENT.sub("", text).strip())
    if text.startswith("(") and text.endswith(")"):  # An accountant's negative.
        return "-" + text[1:-1].strip()
    return "-" + text[:-1] if text.endswith("-") and len(text) > 1 else re.sub(r"^([+-]) +", r"\1", text)


def _read(bare: str, mark: str) -> float:
    if not _SHAPES[mark].fullmatch(bare):
        return np.nan
    value = float(bare.replace(",", "") if mark == "." else bare.replace(".", "").replace(",", "."))
    return value if abs(value) < 1e150 else np.nan


def looks_numeric(text: str) -> bool:
    return len(text) < 60 and any(shape.fullmatch(_bare(text)) for shape in _SHAPES.values())


def under_each_mark(texts: pd.Index) -> dict[str, Array]:
    """Distinct texts (V,) read with "." and with "," as the decimal mark; NaN where that reading fails."""
    series = pd.Series(texts, dtype="str")
    # Most values are plain, and those are converted in bulk.
    plain = series.str.fullmatch(r"-?[0-9]{1,15}(\.([0-9]{1,2}|[0-9]{4,}))?").to_numpy(bool)
    point, comma = np.full((2, len(texts)), np.nan)
    point[plain] = series[plain].astype(float)
    whole = plain & ~series.str.contains(".", regex=False).to_numpy(bool)
    comma[whole] = point[whole]
    for position, text in zip(np.flatnonzero(~plain), series[~plain].tolist(), strict=True):
        if len(text) < 60:
            bare = _bare(text)
            point[position], comma[position] = _read(bare, "."), _read(bare, ",")
    return {".": point, ",": comma}


def evident_mark(readings: dict[str, Array]) -> str | None:
    """The decimal mark under which more values can be read, if there is one."""
    point, comma = (int(np.isfinite(readings[mark]).sum()) for mark in ".,")
    return None if point == comma else "." if point > comma else ","
