"""Progress reports. A callback cancels the work by raising; fits keep no state that could be left broken."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the fraction done, from 0 to 1, and a few words on the current stage."""


def silent(fraction: float, stage: str) -> None:
    """Ignore a report."""


def portion(progress: Progress, start: float, stop: float) -> Progress:
    """Let a subtask report from 0 to 1 while it fills only `start` to `stop` of the whole."""
    return lambda fraction, stage: progress(start + (stop - start) * fraction, stage)
