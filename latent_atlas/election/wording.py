"""Readable names for an election's choices, and for cohorts from the choices that set them apart."""

import re
from collections.abc import Sequence

import numpy as np

from inference.records import Array
from latent_atlas.election.reading.vote_columns import ONE_CONTEST
from latent_atlas.tables.roles import shortened

_SIDES = {"yes", "no", "for", "against"}
_CONTESTS = {"pres": "President", "ussenate": "US Senate", "ushouse": "US House", "gov": "Governor"}


def _readable(code: str) -> str:
    text = re.sub(r"(?<=[A-Za-z]{2})(?=\d)", " ", code.replace("_", " ")).strip()
    return text.title() if text.islower() or (text.isupper() and len(text) > 3) else text


def contest_label(contest: str) -> str:
    return _CONTESTS.get(contest.lower(), _readable(contest))


def choice_labels(columns: Sequence[str], contests: Sequence[str]) -> list[str]:
    """ "pres_trump" is "Trump" and "prop63_no" is "no on Prop 63"; a repeated name gets its contest."""
    bare = [
        re.sub(rf"(?i)^{re.escape(contest)}[_ :|/.-]+(?=.)", "", column) if contest != ONE_CONTEST else column
        for column, contest in zip(columns, contests, strict=True)
    ]
    labels = []
    for choice, contest in zip(bare, contests, strict=True):
        if choice.lower() in _SIDES and len(set(contests)) > 1:
            labels.append(f"{choice.lower()} on {contest_label(contest)}")
        elif bare.count(choice) > 1 or (choice.lower().startswith("other") and len(set(contests)) > 1):
            labels.append(f"{_readable(choice)} ({contest_label(contest)})")
        else:
            labels.append(_readable(choice))
    return labels if len(set(labels)) == len(labels) else list(columns)


def cohort_names(profiles: Array, overall: Array, contests: Array, labels: Sequence[str]) -> list[str]:
    """Up to two choices that each cohort (K, M) backs most beyond the overall shares (M,), a candidate first."""
    if len(profiles) == 1:
        return ["All voters"]
    # Between raw points, which ignore minor candidates, and ratios, which see nothing else.
    lead = (profiles - overall) / (overall * (1 - overall) + 0.02) ** 0.25
    candidate = np.array([not label.startswith(tuple(f"{side} on " for side in _SIDES)) for label in labels])
    names: list[str] = []
    for row in lead:
        if row.max() < 0.15 * lead.max():
            names.append("Close to average")
            continue
        ranked = np.argsort(-row, kind="stable").tolist()
        first = next((m for m in ranked if candidate[m] and row[m] > 0.5 * row.max()), ranked[0])
        rest = [
            m
            for m in ranked
            if m != first and row[m] > 0.3 * row.max() and (contests[m] != contests[first] or not contests.any())
        ]
        options = [", ".join(shortened(labels[m], 26) for m in (first, *rest[skip : skip + 1])) for skip in range(3)]
        names.append(next((name for name in options if name not in names), options[0]))
    return [name[:1].upper() + name[1:] for name in names]
