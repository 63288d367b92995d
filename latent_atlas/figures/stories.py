"""Each analysis's main pictures, and pictures of what changed between two of its runs."""

from typing import Any

import numpy as np
import pandas as pd

from latent_atlas.analysis.base import Context
from latent_atlas.analysis.comparison import Side, moved_shares
from latent_atlas.analysis.groups import Groups
from latent_atlas.election import figures as election
from latent_atlas.figures import charts, maps
from latent_atlas.figures.alluvial import alluvial
from latent_atlas.figures.canvas import canvas_of
from latent_atlas.figures.theme import Panel, ramp
from latent_atlas.income import figures as income
from latent_atlas.income.analysis import views as income_views
from latent_atlas.posterior.analysis import logistic
from latent_atlas.posterior.figures import logistic as regression
from latent_atlas.posterior.figures import playground as landscapes
from latent_atlas.posterior.figures import sources as brains
from latent_atlas.survey import figures as survey
from latent_atlas.survey.analysis import stages as flows
from latent_atlas.survey.analysis import views as survey_views

REPORTED_QUESTIONS = 8


def headline(outcome: Any, groups: Groups, context: Context) -> list[Panel]:
    """What a report shows. None of it holds a row about one person."""
    match outcome.request.analysis:
        case "election":
            return [
                election.cohort_maps(outcome, groups, canvas_of(outcome.data.geography)),
                election.cohort_votes(outcome, groups, 40, titled=True),
            ]
        case "income":
            return [
                income.factor_densities(outcome, groups, height=300),
                income.score_maps(outcome, groups, canvas_of(outcome.data.geography)),
            ]
        case "survey":
            axis = flows.usual_axis(outcome.request)
            series = flows.stages(outcome, axis, flows.usual_stops(outcome.request, axis), context)
            moving = alluvial(
                flows.flows(series, flows.carried_groups(series, outcome, groups), smallest=0.01),
                420,
                [s.current for s in series].index(True),
            )
            telling = survey_views.profiles(
                outcome, groups, survey_views.telling_questions(outcome)[:REPORTED_QUESTIONS]
            )
            return [moving, survey.squares("The answers that set the classes apart", telling, groups)]
        case "logistic":
            return [
                regression.forest(
                    [
                        outcome,
                        *([logistic.reference(outcome, context)] if outcome.request.values["method"] != "hmc" else []),
                    ]
                )
            ]
        case "playground":
            return [landscapes.beside_truth([outcome], [outcome.method]), landscapes.marginals(outcome)]
    return [
        brains.brain_images(
            outcome.data.positions,
            {"The data": outcome.observed[0], outcome.method: outcome.maps[0]},
            sources=outcome.sources(),
        )
    ]


def changes(first: Side, second: Side) -> list[Panel]:
    """What moved between two runs on the same data."""
    a, b = first.outcome, second.outcome
    match a.request.analysis:
        case "survey":
            series = [flows.Stage(side.label, side.outcome, False) for side in (first, second)]
            return [alluvial(flows.flows(series, [first.groups, second.groups], smallest=0.005), 400)]
        case "election" | "income":
            table, canvas = moved_shares(first, second), canvas_of(a.data.geography)
            if canvas is None:
                return [
                    charts.lines(
                        "How much each blend changed",
                        table.sort_values("Changed").assign(Rank=np.arange(1, len(table) + 1)),
                        "Rank",
                        "Changed",
                        markers=False,
                    )
                ]
            layer = maps.Layer("", table["Changed"].to_numpy(), ramp(4), 0.0, max(table["Changed"].max(), 0.01))
            panels = [
                maps.area_map(
                    "How much each place's blend changed", canvas, [layer], table, 420, key="Share that changed group"
                )
            ]
            if a.request.analysis == "income" and a.data.log == b.data.log:
                curves = [
                    income_views.densities(s.outcome, s.groups).assign(name=lambda t, s=s: f"{s.label}: " + t["name"])
                    for s in (first, second)
                ]
                panels.append(
                    income.curves(
                        "Both runs' distributions",
                        a,
                        pd.concat(curves),
                        [0] * len(first.groups) + [1] * len(second.groups),
                        320,
                    )
                )
            return panels
        case "logistic":
            shared = [name for name in a.parameters if name in b.parameters]
            return [
                regression.forest([a, b], names=[first.label, second.label]),
                regression.overlaid(
                    {
                        s.label: pd.DataFrame(s.outcome.summary.draws, columns=s.outcome.parameters)[shared[-5:]]
                        for s in (first, second)
                    }
                ),
            ]
        case "playground":
            return [
                landscapes.beside_truth([a, b], [first.label, second.label], 380),
                landscapes.marginals(a, {first.label: a, second.label: b}),
            ]
    return [
        brains.brain_images(
            a.data.positions, {"The data": a.observed[0], first.label: a.maps[0], second.label: b.maps[0]}
        )
    ]
