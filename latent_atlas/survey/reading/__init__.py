"""A table as survey answers."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inference.errors import InputError
from inference.records import Array
from latent_atlas.phrases import counted, listed
from latent_atlas.survey.reading import questions as coding
from latent_atlas.survey.reading.exports import UNSEEN, export_of
from latent_atlas.survey.reading.questions import Question
from latent_atlas.tables import people
from latent_atlas.tables.arithmetic import parts_of
from latent_atlas.tables.doubts import Doubt, doubt
from latent_atlas.tables.prepared import Prepared
from latent_atlas.tables.profile import BOOKKEEPING
from latent_atlas.tables.roles import role
from latent_atlas.tables.table import PROGRAM_BLANKS, Table

NO_ANSWER = "(no answer)"
POOLED = "Question, with its write-ins pooled"
MOST_COMPARISON_ANSWERS = 30
_BAND = re.compile(r"(\S+ to )?(-?\d[\d.]*(?:e[+-]\d+)?)")


@dataclass(frozen=True, kw_only=True)
class SurveyColumns:
    id: str | None = role("Respondent id", "Labels the rows of the results; not fitted.")
    weight: str | None = role("Survey weight", "How many people each respondent stands for, or none.", "optional")
    frequency: str | None = role(
        "Frequency", "With a row per pattern of answers: how many people gave it, or none.", "optional"
    )
    columns: tuple[str, ...] | None = role("Questions", "The columns to find classes in.", "columns")
    ignore: tuple[str, ...] | None = role("Leave out", "Columns that are not fitted.", "columns", advanced=True)
    blanks: str | None = role(
        "Blanks", "Skip blanks, or treat a blank as an answer of its own.", "text", ("skip", "answer")
    )
    unfinished: str | None = role(
        "Break-offs",
        "Keep or drop people who answered in part and did not submit.",
        "text",
        ("keep", "drop"),
        advanced=True,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey(Prepared):
    """Questions and weights have an entry per person (N,). A row of the table can be many people, or no one."""

    ids: pd.Series  # of each row (R,)
    row_codes: Array  # (R, J)
    rows: Array  # each person's row
    questions: tuple[Question, ...]
    others: tuple[Question, ...]  # left out of the fit, but fit for comparing classes against
    weights: Array | None

    @property
    def codes(self) -> Array:
        return np.column_stack([question.codes for question in self.questions])

    def totals(self) -> pd.DataFrame:
        counts = [np.bincount(q.codes[q.codes >= 0], minlength=len(q.options)) for q in self.questions]
        rows = [(q.text, q.options[n.argmax()], n.max(), n.sum()) for q, n in zip(self.questions, counts, strict=True)]
        return pd.DataFrame(rows, columns=["question", "commonest answer", "gave it", "answered"])


def prepare_survey(table: Table, choice: SurveyColumns) -> Survey:
    notes, doubts = list(table.notes), list(table.doubts)
    id_column, weight = people.chosen(table, choice.id, "id"), people.chosen(table, choice.weight, "weight")
    only, ignored = table.find_all(choice.columns, "columns"), table.find_all(choice.ignore, "ignore")
    frequency, copies = people.frequencies(table, choice.frequency, [id_column, weight, *only, *ignored], notes, doubts)
    roles = {
        column: part for column, part in ((id_column, "Id"), (weight, "Weight"), (frequency, "Frequency")) if column
    }
    export = export_of(table)
    if export.unfinished is not None and not table.from_tool and table.frame.eq(UNSEEN).any(axis=None):
        table = replace(table, frame=table.frame.replace(UNSEEN, ""))
        notes.append(f'"{UNSEEN}" marks questions that were never shown, and was read as a blank.')
    reasons = {
        c: "recorded by the survey tool" if c in export.metadata else _not_a_question(table, c)
        for c in table.columns
        if c not in roles
    }
    wanted = [c for c in reasons if c not in ignored and (c in only if only else not reasons[c])]
    table = people.without_codes(table, wanted, notes, doubts)
    reasons |= {} if only else _derived(table, wanted)

    used, others, skipped = list[Question](), list[Question](), []
    for column, reason in reasons.items():
        coded, description, flaw = _code(table, column)
        reason, declined = reason or flaw, column in ignored or (bool(only) and column not in only)
        if declined or not coded or (reason and column not in only):
            roles[column] = f"Left out: {'by choice' if declined else reason}"
            skipped += [] if declined else [column]
            others += [q for q in coded if declined and 1 < len(q.options) <= MOST_COMPARISON_ANSWERS]
        else:
            roles[column] = description
            used += coded
    if not used:
        why = "; ".join(f'"{c}" ({text.removeprefix("Left out: ")})' for c, text in list(roles.items())[:6])
        raise InputError(f"{table.name} has no question with two or more different answers to fit: {why}.")
    if skipped:
        notes.append(f"Left out as ids, weights, times, free text, copies or constants: {listed(skipped)}.")
    if pooled := [column for column, part in roles.items() if part == POOLED]:
        notes.append(f'Pooled the one-off answers to {listed(pooled, 3)} as "{coding.WRITE_INS}".')
    if table.reading.missing != () and (
        markers := [m for m in PROGRAM_BLANKS if any(m in table.coded(c).texts for c in wanted)]
    ):
        notes.append(f"{listed(markers)} was read as a blank.")
    if export.unfinished is not None:
        answered = np.any([question.codes >= 0 for question in used], axis=0)
        copies = copies * _finishers(export.unfinished, answered, choice.unfinished, notes, doubts)
    if choice.blanks == "answer":
        used = [_with_blank_answer(question) for question in used]
    if choice.weight is None:
        people.offer_weights(table, [frequency, *only, *ignored], doubts)

    rows, weights = np.repeat(np.arange(len(copies)), copies), None
    if not len(rows):
        raise InputError(f"No one in {table.name} finished the survey.")
    if weight:
        weights = people.row_weights(table, weight, notes)[rows]
        if unweighted := int(np.isnan(weights).sum()):
            notes.append(f"{counted(unweighted, 'respondent')} had no weight; they are classified but not counted.")
        weights = np.nan_to_num(weights)
    ids = table.frame[id_column] if id_column else pd.Series(np.arange(1, len(table.frame) + 1), name="row")
    row_codes = np.column_stack([question.codes for question in used])
    return Survey(
        table=table,
        roles={column: roles[column] for column in table.columns},
        resolved={
            "columns": tuple(dict.fromkeys(question.column for question in used)),
            "blanks": "skip",
            "frequency": frequency,
        },
        notes=tuple(notes),
        doubts=tuple(doubts),
        sentence=(
            f"{counted(len(rows), 'person', 'people')} and "
            f"{counted(len(used), 'question')}{f', weighted by {weight}' * bool(weight)}. "
            f"{(copies @ (row_codes < 0)).sum() / len(rows) / len(used):.0%} of the answers are blank."
        ),
        ids=ids.reset_index(drop=True),
        row_codes=row_codes,
        rows=rows,
        questions=_told_apart([q._replace(codes=q.codes[rows]) for q in used]),
        others=_told_apart([q._replace(codes=q.codes[rows]) for q in others]),
        weights=weights,
    )


def _not_a_question(table: Table, column: str) -> str | None:
    profile = table.profile(column)
    if people.is_weight(table, column):
        return "looks like a survey weight"
    if profile.kind == "coordinate":
        return "a coordinate"
    ticked = column in table.tick_groups and profile.kind == "constant"
    return None if ticked or profile.kind == "text" else BOOKKEEPING.get(profile.kind)


def _derived(table: Table, columns: list[str]) -> dict[str, str]:
    """Recoded copies and sums of other questions, which would count the same answers twice."""
    if len(table.frame) < 100:
        return {}
    reasons, seen = {}, dict[bytes, str]()
    for column in columns:
        # Codes are numbered as they first appear, so a recoded copy has the very same ones.
        codes, _, counts = table.coded(column)
        if (
            table.profile(column).distinct > 2
            and counts.max() < 0.9 * len(codes)
            and (first := seen.setdefault(codes.tobytes(), column)) != column
        ):
            reasons[column] = f'a recoded copy of "{first}"'
    numeric = [c for c in columns if table.profile(c).numeric and table.profile(c).whole]
    items = [c for c in numeric if table.profile(c).distinct <= coding.MOST_NUMERIC_ANSWERS]
    if len(items) > 2:
        answers = np.column_stack([table.numbers(c, whole=True, strict=False)[:2000] for c in items])
        for column in [c for c in numeric if c not in items][:30]:
            total = table.numbers(column, whole=True, strict=False)[:2000]
            known = np.flatnonzero(np.isfinite(total))[:400]
            if parts_of(total[known], np.nan_to_num(answers[known])) is not None:
                reasons[column] = "the sum of other questions"
    return reasons


def _finishers(unfinished: Array, answered: Array, option: str | None, notes: list[str], doubts: list[Doubt]) -> Array:
    """True (R,) for the rows to fit."""
    if empty := int((unfinished & ~answered).sum()):
        notes.append(f"Left out {counted(empty, 'person', 'people')} who broke off before answering anything.")
    if partial := int((unfinished & answered).sum()):
        who = f"{counted(partial, 'person', 'people')} answered in part and never submitted"
        if option is None:
            doubts.append(
                doubt(
                    f"{who}. Should they count?", "unfinished", {"Keep their answers": "keep", "Leave them out": "drop"}
                )
            )
        else:
            notes.append(f"{who}; they were {'kept' if option == 'keep' else 'left out'}.")
    return ~unfinished | (answered & (option != "drop"))


def _code(table: Table, column: str) -> tuple[list[Question], str, str | None]:
    """A column's questions, what to call its part, and any reason that its answers give against using it."""
    values, profile = table.answers(column), table.profile(column)
    distinct = values[values != ""].nunique()
    if column in table.tick_groups and distinct == 1:
        siblings = [name for name, parent in table.tick_groups.items() if parent == table.tick_groups[column]]
        answered = table.frame[siblings].ne("").any(axis=1).to_numpy()
        return [Question(column, column, ("No", "Yes"), np.where(answered, values != "", -1))], "Tick box", None
    if not distinct:
        return [], "", BOOKKEEPING["blank"]
    if distinct > coding.MOST_NUMERIC_ANSWERS and profile.numeric:
        return [coding.banded(table, column, values)], "Question, with its numbers in bands", None
    if distinct < 5000 and profile.kind in ("label", "text") and (boxes := coding.tick_boxes(table, column, values)):
        return boxes, f"Tick all that apply: {counted(len(boxes), 'yes/no question')}", None
    if (pooled := coding.with_write_ins_pooled(values)) is not None:
        return [coding.categorical(table, column, pooled)], POOLED, None
    flaw = BOOKKEEPING["constant"] if distinct < 2 else BOOKKEEPING["text"] if coding.is_open(profile, values) else None
    return [coding.categorical(table, column, values)] if distinct <= 5000 else [], "Question", flaw


def _with_blank_answer(question: Question) -> Question:
    if question.codes.min() >= 0:
        return question
    codes = np.where(question.codes < 0, len(question.options), question.codes)
    return question._replace(options=(*question.options, NO_ANSWER), codes=codes)


def _told_apart(questions: list[Question]) -> tuple[Question, ...]:
    repeated = pd.Index([question.text for question in questions]).duplicated(keep=False)
    return tuple(
        q._replace(text=f"{q.text} [{q.column}]") if twice else q for q, twice in zip(questions, repeated, strict=True)
    )


def recode(survey: Survey, table: Table) -> tuple[Array, list[str]]:
    """Another file's answers (N, J) in this survey's codes, with notes on what could not be carried over."""
    table = people.without_codes(table, [c for c in table.columns if c in survey.roles], [], [])
    codes, absent, unseen = np.full((len(table.frame), len(survey.questions)), -1), [], []
    for j, question in enumerate(survey.questions):
        column = table.named(question.column, question.text)
        if column is None:
            absent.append(question.column)
            continue
        values, part = table.answers(column), survey.roles[question.column]
        blank = (values == "").to_numpy(bool)
        if "bands" in part:
            tops = [float(top[2]) for option in question.options if (top := _BAND.fullmatch(option))]
            numbers = table.numbers(column, strict=False)
            words = coding.worded(values, numbers)
            codes[:, j] = np.where(
                np.isnan(numbers), pd.Index(question.options).get_indexer(words), np.searchsorted(tops[:-1], numbers)
            )
            blank = np.isnan(numbers) & (words == "").to_numpy(bool)
        elif part == "Tick box":
            siblings = [name for name, parent in table.tick_groups.items() if parent == table.tick_groups.get(column)]
            codes[:, j], blank = ~blank, table.frame[siblings].eq("").all(axis=1).to_numpy() & bool(siblings)
        elif part.startswith("Tick all"):
            item = question.text.removeprefix(survey.table.wording.get(question.column, question.column) + ": ")
            pieces = values.str.casefold().str.replace(r"\s*[|;,]\s*", "|", regex=True)
            wanted = pd.Series([item]).str.casefold().str.replace(r"\s*[|;,]\s*", "|", regex=True)[0]
            codes[:, j] = ("|" + pieces + "|").str.contains(f"|{wanted}|", regex=False)
        else:
            known = {option.casefold(): code for code, option in enumerate(question.options)}
            known |= {
                option.partition(" (")[0]: code
                for code, option in enumerate(question.options)
                if question.column in survey.table.value_labels
            }
            codes[:, j] = values.str.casefold().map(known).fillna(known.get(coding.WRITE_INS.casefold(), -1))
            unseen += [f"{question.column}: {answer}" for answer in values[(codes[:, j] < 0) & ~blank].unique()]
        codes[blank, j] = question.options.index(NO_ANSWER) if NO_ANSWER in question.options else -1
    if len(absent) == len(survey.questions):
        raise InputError(f"{table.name} has none of the survey's questions, such as {listed(absent, 3)}.")
    notes = [f"Questions absent from the file, and skipped: {listed(list(dict.fromkeys(absent)))}."] if absent else []
    return codes, notes + ([f"Answers never seen in the fit, and skipped: {listed(unseen)}."] if unseen else [])
