"""Small pieces of English for messages and findings."""

from collections.abc import Sequence
from typing import Any


def listed(items: Sequence[Any], most: int = 6) -> str:
    """A few of `items` in quotes, for a message."""
    shown = ", ".join(f'"{shortened(str(item), 50)}"' for item in list(items)[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
