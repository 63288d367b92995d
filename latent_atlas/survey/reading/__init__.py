"""A table as survey answers."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference.errors import InputError
from inference.records import Array
from latent_atlas.phrases import counted, listed
from latent_atlas.survey.reading import questions as coding
from latent_atlas.survey.reading.questions import Question
from latent_atlas.tables.answers import is_free_text
from latent_atlas.tables.prepared import Prepared, bookkeeping, row_weights
from latent_atlas.tables.roles import role
from latent_atlas.tables.table import PROGRAM_BLANKS, Table

NO_ANSWER = "(no answer)"
TOOL_COLUMNS = {
    "startdate", "enddate", "status", "ipaddress", "progress", "duration(inseconds)", "finished", "recordeddate",
    "responseid", "externalreference", "locationlatitude", "locationlongitude", "distributionchannel", "userlanguage",
    "respondentid", "collectorid", "recipientlastname", "recipientfirstname", "recipientemail", "emailaddress",
}  # fmt: skip
MOST_COMPARISON_ANSWERS = 30
_BAND = re.compile(r"(\S+ to )?(-?\d[\d.]*(?:e[+-]\d+)?)")


@dataclass(frozen=True, kw_only=True)
class SurveyColumns:
    id: str | None = role("Respondent id", "Labels the rows of the results; not fitted.")
    weight: str | None = role("Survey weight", "How many people each respondent stands for.")
    columns: tuple[str, ...] | None = role("Questions", "The columns to find classes in.", "columns")
    ignore: tuple[str, ...] | None = role("Leave out", "Columns that are not fitted.", "columns", advanced=True)
    blanks: str | None = role(
        "Blanks", "Skip blanks, or treat a blank as an answer of its own.", "text", ("skip", "answer")
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey(Prepared):
    ids: pd.Series
    questions: tuple[Question, ...]
    others: tuple[Question, ...]  # left out of the fit, but fit for comparing classes against
    weights: Array | None

    @property
    def codes(self) -> Array:
        return np.column_stack([question.codes for question in self.questions])


def prepare_survey(table: Table, choice: SurveyColumns) -> Survey:
    id_column = table.find(choice.id, "id") if choice.id else None
    weight = table.find(choice.weight, "weight") if choice.weight else None
    only, ignored = table.find_all(choice.columns, "columns"), table.find_all(choice.ignore, "ignore")
    from_tool = any("export" in note for note in table.notes)
    roles, notes, used, others, skipped = {}, list(table.notes), list[Question](), list[Question](), []

    for column in table.columns:
        if column in (id_column, weight):
            roles[column] = "Id" if column == id_column else "Weight"
            continue
        coded, description, doubt = _code(table, column, from_tool)
        declined = column in ignored or (bool(only) and column not in only)
        if declined or not coded or (doubt and column not in only):
            roles[column] = f"Left out: {'by choice' if declined else doubt}"
            skipped += [] if declined else [column]
            others += [q for q in coded if 1 < len(q.options) <= MOST_COMPARISON_ANSWERS and (declined or not doubt)]
        else:
            roles[column] = description
            used += coded
    if not used:
        reasons = "; ".join(f'"{c}" ({text.removeprefix("Left out: ")})' for c, text in list(roles.items())[:6])
        raise InputError(f"{table.name} has no question with two or more different answers to fit: {reasons}.")
    if skipped:
        notes.append(f"Left out as ids, times, free text or constants: {listed(skipped)}.")
    if table.reading.missing is None and (markers := [m for m in PROGRAM_BLANKS if table.frame.eq(m).any(axis=None)]):
        notes.append(f"{listed(markers)} was read as a blank. Set the codes for a blank to change that.")
    if choice.blanks == "answer":
        used = [_with_blank_answer(question) for question in used]

    weights = None
    if weight:
        weights = row_weights(table, weight)
        if unweighted := int(np.isnan(weights).sum()):
            notes.append(f"{counted(unweighted, 'respondent')} had no weight; they are classified but not counted.")
        weights = np.nan_to_num(weights)
    ids = table.frame[id_column] if id_column else pd.Series(np.arange(1, len(table.frame) + 1), name="row")
    return Survey(
        table=table,
        roles=roles,
        resolved={"columns": tuple(dict.fromkeys(question.column for question in used)), "blanks": "skip"},
        notes=tuple(notes),
        ids=ids.reset_index(drop=True),
        questions=_told_apart(used),
        others=_told_apart(others),
        weights=weights,
    )


def _code(table: Table, column: str, from_tool: bool) -> tuple[list[Question], str, str | None]:
    """A column's questions, what to call its part, and any reason not to use it by default."""
    values = table.answers(column)
    distinct = values[values != ""].nunique()
    if column in table.tick_groups and distinct == 1:
        siblings = [name for name, parent in table.tick_groups.items() if parent == table.tick_groups[column]]
        answered = table.frame[siblings].ne("").any(axis=1).to_numpy()
        return [Question(column, column, ("No", "Yes"), np.where(answered, values != "", -1))], "Tick box", None
    doubt = bookkeeping(column, values)
    if from_tool and column.lower().replace(" ", "") in TOOL_COLUMNS:
        doubt = "recorded by the survey tool"
    if table.named("weight", "weights", "wt", "wgt") == column and table.numeric_share(column) == 1:
        doubt = "looks like a survey weight; choose it as the weight to use it"
    if not distinct:
        return [], "", doubt
    if distinct > coding.MOST_NUMERIC_ANSWERS and table.numeric_share(column) > 0.8:
        return [coding.banded(table, column, values)], "Question, with its numbers in bands", doubt
    if distinct < 5000 and not doubt and (boxes := coding.tick_boxes(table, column, values)):
        return boxes, f"Tick all that apply: {counted(len(boxes), 'yes/no question')}", None
    if not doubt and is_free_text(values):
        doubt = "free text or an id"
    if distinct > 5000:
        return [], "", doubt
    return [coding.categorical(table, column, values)], "Question", doubt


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
            codes[:, j] = values.str.casefold().map(known).fillna(-1)
            unseen += [f"{question.column}: {answer}" for answer in values[(codes[:, j] < 0) & ~blank].unique()]
        codes[blank, j] = question.options.index(NO_ANSWER) if NO_ANSWER in question.options else -1
    if len(absent) == len(survey.questions):
        raise InputError(f"{table.name} has none of the survey's questions, such as {listed(absent, 3)}.")
    notes = [f"Questions absent from the file, and skipped: {listed(list(dict.fromkeys(absent)))}."] if absent else []
    return codes, notes + ([f"Answers never seen in the fit, and skipped: {listed(unseen)}."] if unseen else [])
