"""Skip logic: answers that decide who is asked other questions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inference.records import Array
from latent_atlas.survey.reading.questions import Question

FEWEST_SKIPPED, MOST_ROWS, MOST_GATE_ANSWERS, MOST_QUESTIONS = 10, 5000, 60, 500
ALL, EXPLAINED = 0.97, 0.7


class Gate(NamedTuple):
    """Those who gave one of the `closing` answers to `question` were not asked the `followers`."""

    question: str
    closing: tuple[str, ...]
    followers: tuple[str, ...]
    skipped: Array  # (N,)


def gates(questions: Sequence[Question], others: Sequence[Question] = ()) -> tuple[Gate, ...]:
    """An answer closes a question if nearly all who gave it left that blank, and they are most of its blanks."""
    people = len(questions[0].codes)
    rows = np.unique(np.linspace(0, people - 1, min(people, MOST_ROWS)).astype(int))
    gappy = [q for q in questions if (q.codes[rows] < 0).sum() >= max(FEWEST_SKIPPED, 0.02 * len(rows))][
        :MOST_QUESTIONS
    ]
    candidates = [q for q in (*questions, *others) if len(q.options) <= MOST_GATE_ANSWERS][:MOST_QUESTIONS]
    if not gappy or not candidates:
        return ()
    blank = np.column_stack([q.codes[rows] < 0 for q in gappy]).astype(np.float32)
    closes, explained = [], []
    for gate in candidates:
        chosen = (gate.codes[rows] == np.arange(len(gate.options))[:, None]).astype(np.float32)
        gave, skipped = chosen.sum(1, keepdims=True), chosen @ blank
        closes.append((skipped >= ALL * gave) & (gave > 0))
        closed = (skipped * closes[-1]).sum(0)
        # Among those who answered the gate, that is: it may itself lie behind another.
        share = closed / np.maximum(skipped.sum(0), 1)
        by_chance = (skipped.sum(0) / max(gave.sum(), 1)) ** np.where(closes[-1], gave, 0).max(0)
        explained.append(closed * ((share >= EXPLAINED) & (closed >= FEWEST_SKIPPED) & (by_chance < 1e-4)))
    followers = dict[tuple[int, tuple[int, ...]], list[str]]()
    for j, (best, count) in enumerate(zip(np.argmax(explained, 0).tolist(), np.max(explained, 0), strict=True)):
        if count:
            followers.setdefault((best, tuple(np.flatnonzero(closes[best][:, j]).tolist())), []).append(gappy[j].text)
    return tuple(
        Gate(
            candidates[g].text,
            tuple(candidates[g].options[i] for i in closing),
            tuple(texts),
            np.isin(candidates[g].codes, closing),
        )
        for (g, closing), texts in sorted(followers.items(), key=lambda item: -len(item[1]))
    )
