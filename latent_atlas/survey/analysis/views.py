"""Tidy tables behind the survey page's pictures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from inference import mixdir
from inference.mixdir import criticism
from inference.mixdir.choice import Choice
from inference.mixdir.prediction import answer_counts
from latent_atlas.analysis.base import Context
from latent_atlas.analysis.groups import Groups
from latent_atlas.analysis.inputs import table_of
from latent_atlas.survey.analysis import ANALYSIS, SurveyOutcome, distinctiveness, membership_table
from latent_atlas.survey.reading import recode
from latent_atlas.survey.reading.questions import Question
from latent_atlas.tables.files import File
from latent_atlas.tables.roles import Reading

RESIDUAL_OPTIONS = 1200
Z_95 = 1.96


def telling_questions(outcome: SurveyOutcome) -> list[int]:
    """Questions in order of how much they say about class (their mutual information)."""
    information = outcome.shares @ distinctiveness(outcome.fit.profiles, outcome.shares)
    return np.argsort(-np.add.reduceat(information, outcome.fit.answers.starts), kind="stable").tolist()


def profiles(outcome: SurveyOutcome, groups: Groups, questions: Sequence[int]) -> pd.DataFrame:
    """Class, question, answer and probability for these questions, answers in their natural order."""
    columns = np.concatenate([np.flatnonzero(outcome.fit.answers.question_of == j) for j in questions])
    answers = outcome.answers.iloc[columns]
    return pd.concat(
        [
            answers.assign(**{"class": g.name, "probability": row[columns]})
            for g, row in zip(groups, outcome.fit.profiles, strict=True)
        ],
        ignore_index=True,
    )


def cards(outcome: SurveyOutcome, most: int = 4) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    """Per class, its most common answers, and the answers that most surely point to it."""
    counts = answer_counts(outcome.fit)
    total = np.maximum(counts.sum(0), 1e-9)
    rate = counts / total
    # Wilson's lower bound: three people out of three is weaker evidence than ninety out of a hundred.
    sure = (
        rate + Z_95**2 / (2 * total) - Z_95 * np.sqrt(rate * np.abs(1 - rate) / total + Z_95**2 / (4 * total**2))
    ) / (1 + Z_95**2 / total)
    sure[counts < 0.05 * outcome.fit.sizes[:, None]] = -1.0
    result = []
    for profile, people, share, rank in zip(outcome.fit.profiles, counts, rate, sure, strict=True):
        typical = outcome.answers.assign(share=profile, people=people).nlargest(most, "share")
        result.append(
            (typical, outcome.answers.assign(share=share, people=total).iloc[np.argsort(-rank, kind="stable")[:most]])
        )
    return result


def defining(outcome: SurveyOutcome, loss: str, context: Context) -> tuple[list[int], pd.DataFrame]:
    order, losses = mixdir.defining_questions(outcome.fit, loss, progress=context.progress)
    kept = sorted(losses)
    added = [outcome.data.questions[order[count - 1]].text for count in kept]
    return order, pd.DataFrame(
        {"Questions kept": kept, "Loss": [losses[count] for count in kept], "Last question": added}
    )


def comparable(outcome: SurveyOutcome) -> dict[str, Question]:
    """Every column that classes can be set against, those left out of the fit first."""
    return {question.text: question for question in (*outcome.data.others, *outcome.data.questions)}


def against(outcome: SurveyOutcome, groups: Groups, question: Question) -> tuple[pd.DataFrame, str]:
    """Each class's answers to another column, by soft membership, and what the test says."""
    people, strength, p_value = criticism.association(outcome.fit, question.codes, len(question.options))
    table = pd.DataFrame(
        people / np.maximum(people.sum(1, keepdims=True), 1e-12), [g.name for g in groups], list(question.options)
    )
    table = (
        table.stack()
        .rename_axis(["class", "answer"])
        .reset_index(name="probability")
        .assign(question=question.text, people=people.ravel())
    )
    size = next(
        (word for limit, word in ((0.1, "negligible"), (0.2, "weak"), (0.4, "moderate")) if strength < limit), "strong"
    )
    sentence = f"The link is {size} (Cramér's V {strength:.2f}"
    if any(question is used for used in outcome.data.questions):
        return table, f"{sentence}). This column was itself an input, so a link is built in and no test applies."
    return (
        table,
        (
            f"{sentence}; {'p < 0.001' if p_value < 0.001 else f'p = {p_value:.3f}'}). This column was not used in "
            "the fit."
        ),
    )


def evidence(chosen: Choice) -> pd.DataFrame:
    behind = chosen.bounds.max() - chosen.bounds
    return pd.DataFrame(
        {"Classes": chosen.classes, "Smoothing": chosen.betas, "ELBO": chosen.bounds, "Behind the best": behind}
    )


def criteria(outcome: SurveyOutcome, most: int, context: Context) -> pd.DataFrame:
    rows = []
    for classes in range(1, most + 1):
        fit = ANALYSIS.run(
            outcome.request.changed(classes=classes, beta=outcome.setting("beta")), context.part(classes - 1, most)
        ).fit
        rows.append((classes, len(fit.sizes), fit.elbo, *criticism.criteria(fit)))
    return pd.DataFrame(rows, columns=["Classes allowed", "Classes used", "ELBO", "BIC", "ICL", "Entropy"])


def residuals(outcome: SurveyOutcome, most: int = 15) -> pd.DataFrame:
    """The pairs of questions that are most related within classes, among the most telling if there are very many."""
    ranked = np.array(telling_questions(outcome))
    questions = np.sort(
        ranked[: max(int((np.cumsum(outcome.fit.answers.options[ranked]) <= RESIDUAL_OPTIONS).sum()), 1)]
    )
    first, second = np.triu_indices(len(questions), 1)
    texts = np.array([outcome.data.questions[j].text for j in questions], dtype=object)
    values = criticism.bivariate_residuals(outcome.fit, questions)[first, second]
    return pd.DataFrame({"Question": texts[first], "Other question": texts[second], "Residual": values}).nlargest(
        most, "Residual"
    )


def _beside(frame: pd.DataFrame, memberships: np.ndarray, groups: Groups) -> pd.DataFrame:
    added = membership_table(memberships)
    added.insert(1, "class_name", [groups[k].name for k in memberships.argmax(1)])
    added = added.rename(columns=lambda name: f"fitted_{name}" if name in frame.columns else name)
    return pd.concat([frame.reset_index(drop=True), added], axis=1)


def classified(outcome: SurveyOutcome, groups: Groups) -> pd.DataFrame:
    """The original table, in its order, with each person's class and probabilities."""
    return _beside(outcome.data.table.frame, outcome.row_memberships, groups)


def imputed(outcome: SurveyOutcome) -> pd.DataFrame:
    """The fitted questions with each blank set to its likeliest answer."""
    filled = mixdir.impute(outcome.fit, outcome.data.row_codes)[0]
    answers = {
        q.text: np.array(q.options, dtype=object)[codes]
        for q, codes in zip(outcome.data.questions, filled.T, strict=True)
    }
    return pd.concat([outcome.data.ids, pd.DataFrame(answers)], axis=1)


def score_file(outcome: SurveyOutcome, groups: Groups, file: File) -> tuple[pd.DataFrame, list[str]]:
    """New respondents with their classes, and notes on unseen answers and absent columns."""
    table = table_of(file, Reading(missing=outcome.data.table.reading.missing))
    codes, notes = recode(outcome.data, table)
    return _beside(table.frame, mixdir.predict(outcome.fit, codes), groups), [*table.notes, *notes]
