"""A table as a two-valued label and standardised covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from inference.errors import InputError
from inference.records import Array
from latent_atlas.phrases import counted, listed
from latent_atlas.tables.answers import is_free_text, natural_order
from latent_atlas.tables.numbers import NOT_A_NUMBER
from latent_atlas.tables.prepared import Prepared, bookkeeping, held_out
from latent_atlas.tables.roles import NeedsChoice, role
from latent_atlas.tables.table import Table

MOST_COVARIATES = 300
MOST_CATEGORIES = 50
_POSITIVE = {"1", "+1", "yes", "y", "true", "t", "positive", "pos", "success", "present", "ja", "oui", "wahr", "vrai"}


@dataclass(frozen=True, kw_only=True)
class LabelColumns:
    label: str | None = role("Outcome", "The column to predict. It must have exactly two values.")
    positive: str | None = role(
        "Outcome that counts as yes", "Effects are on the chance of this value.", "text", advanced=True
    )
    columns: tuple[str, ...] | None = role("Predictors", "Numbers, or text with a few categories.", "columns")
    ignore: tuple[str, ...] | None = role("Leave out", "Columns that are not predictors.", "columns", advanced=True)
    test_column: str | None = role("Test rows", "Rows where this is 1 are left out of the fit and scored.")


class Covariate(NamedTuple):
    """A numeric column, or whether a text column has one `category`."""

    column: str
    category: str | None

    @property
    def name(self) -> str:
        return self.column if self.category is None else f"{self.column}: {self.category}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Labelled(Prepared):
    label: str
    positive: str
    covariates: tuple[Covariate, ...]
    categories: dict[str, tuple[str, ...]]  # of each text column, the baseline first
    centre: Array  # (K,): of the fitted rows
    scale: Array  # (K,)
    standardised: Array  # (T, K)
    labels: Array  # (T,)
    test: Array  # (T,)

    def encode(self, row: Mapping[str, Any]) -> Array:
        """One typed-in row as standardised covariates (K,)."""
        raw = [row[column] if category is None else row[column] == category for column, category in self.covariates]
        return (np.array(raw, dtype=float) - self.centre) / self.scale


def prepare_labelled(table: Table, choice: LabelColumns) -> Labelled:
    test_column = table.find(choice.test_column, "test_column") if choice.test_column else None
    label = table.find(choice.label, "label") if choice.label else _guess_label(table, test_column)
    labels, known, positive = _outcomes(table, label, choice.positive)
    only, ignored = table.find_all(choice.columns, "columns"), table.find_all(choice.ignore, "ignore")
    roles, notes, skipped = {}, list(table.notes), []
    covariates, values, categories = list[Covariate](), list[Array](), dict[str, tuple[str, ...]]()

    for column in table.columns:
        if column in (label, test_column):
            roles[column] = f'Outcome: the chance of "{positive}"' if column == label else "Test rows"
            continue
        if column in ignored or (only and column not in only):
            roles[column] = "Left out: by choice"
            continue
        answers, numeric = table.answers(column), table.numeric_share(column) > 0.8
        doubt = None if only else bookkeeping(column, answers)
        if not numeric and (is_free_text(answers) or answers.nunique() > MOST_CATEGORIES):
            doubt = "free text, or too many categories"
        # A constant number keeps its place, so that the weights line up with the columns.
        if doubt and not (numeric and doubt == "the same for everyone"):
            roles[column] = f"Left out: {doubt}"
            skipped.append(column)
        elif numeric:
            roles[column] = "Predictor"
            covariates.append(Covariate(column, None))
            values.append(table.numbers(column))
        elif levels := natural_order([answer for answer in answers.unique().tolist() if answer]):
            roles[column], categories[column] = f'Predictor, against "{levels[0]}"', tuple(levels)
            covariates += [Covariate(column, level) for level in levels[1:]]
            values += [np.where(answers == "", np.nan, answers == level) for level in levels[1:]]
    if not covariates or len(covariates) > MOST_COVARIATES:
        raise NeedsChoice(
            f"Between 1 and {MOST_COVARIATES} predictors are needed, but {table.name} gives {len(covariates)}.",
            "columns",
        )
    if skipped:
        notes.append(f"Left out as ids, times, free text or constants: {listed(skipped)}.")

    raw = np.column_stack(values)
    complete = known & np.isfinite(raw).all(1)
    if not complete.all():
        gappiest = covariates[int(np.isnan(raw).sum(0).argmax())].column if np.isnan(raw).any() else label
        notes.append(f'Left out {counted(int((~complete).sum()), "incomplete row")}; "{gappiest}" has the most blanks.')
    raw, labels, test = raw[complete], labels[complete], held_out(table, test_column)[complete]
    if len(np.unique(labels[~test])) < 2:
        raise InputError(f'The rows to be fitted do not include both values of "{label}". {" ".join(notes)}'.strip())
    centre, scale = raw[~test].mean(0), np.where(np.ptp(raw[~test], axis=0) > 0, raw[~test].std(0), 1.0)
    return Labelled(
        table=table,
        roles=roles,
        resolved={"label": label, "positive": positive, "columns": tuple(dict.fromkeys(c.column for c in covariates))},
        notes=tuple(notes),
        label=label,
        positive=positive,
        covariates=tuple(covariates),
        categories=categories,
        centre=centre,
        scale=scale,
        standardised=(raw - centre) / scale,
        labels=labels,
        test=test,
    )


def _guess_label(table: Table, test_column: str | None) -> str:
    twofold = [c for c in table.columns if c != test_column and len(set(table.answers(c).unique()) - {""}) == 2]
    if not twofold:
        raise NeedsChoice(f"{table.name} has no column with exactly two values to predict.", "label")
    usual = table.named("label", "outcome", "target", "class", "y")
    return usual if usual in twofold else twofold[-1]


def _outcomes(table: Table, label: str, positive: str | None) -> tuple[Array, Array, str]:
    """Whether each row (N,) is positive, whether it is known, and the positive value."""
    answers = table.answers(label)
    if table.numeric_share(label) == 1:
        answers = answers.where(answers == "", [f"{number:g}" for number in table.numbers(label)])
    found = [answer for answer in answers.unique().tolist() if answer]
    found = natural_order(
        [a for a in found if a.lower() not in NOT_A_NUMBER] if len(found) > 2 else [a for a in found if a != "nan"]
    )
    if len(found) != 2:
        raise NeedsChoice(
            f'The outcome "{label}" must have exactly two values, but has {len(found)}: {listed(found)}.', "label"
        )
    if positive is None:
        plain = not all(answer.isdigit() for answer in found) and found[0].lower() in _POSITIVE
        positive = found[0] if plain else found[1]
    elif positive not in found:
        raise NeedsChoice(f'"{positive}" is not a value of "{label}", which has {listed(found)}.', "positive", found)
    return answers.eq(positive).to_numpy(bool), answers.isin(found).to_numpy(bool), positive
