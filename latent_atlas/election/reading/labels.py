"""Readable names for an election's contests and choices."""

import re
from collections.abc import Sequence

from latent_atlas.election.reading.vote_columns import ONE_CONTEST

SIDES = {"yes", "no", "for", "against"}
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
        if choice.lower() in SIDES and len(set(contests)) > 1:
            labels.append(f"{choice.lower()} on {contest_label(contest)}")
        elif bare.count(choice) > 1 or (choice.lower().startswith("other") and len(set(contests)) > 1):
            labels.append(f"{_readable(choice)} ({contest_label(contest)})")
        else:
            labels.append(_readable(choice))
    return labels if len(set(labels)) == len(labels) else list(columns)
