"""Which voting cohorts lie behind these totals, and where do they live?"""

import functools
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from inference import deconvolution, plca
from inference.cache import Cached, digest
from inference.deconvolution.model import ALGORITHM_VERSION as NDM_VERSION
from inference.errors import InputError
from inference.matching import best_pairs, cosine_similarity
from inference.plca.model import ALGORITHM_VERSION as PLCA_VERSION
from inference.progress import Progress
from inference.records import Array
from inference.returns import Returns
from inference.settings import Validated, setting, specs
from latent_atlas.analysis.base import (
    Analysis,
    Check,
    Context,
    Outcome,
    Score,
    apply_steps,
    check,
    joined,
    shapes_of,
    table_of,
)
from latent_atlas.analysis.groups import Groups, described
from latent_atlas.analysis.request import Request, Step
from latent_atlas.election.reading import Election, ElectionColumns, prepare_election
from latent_atlas.election.wording import choice_labels, cohort_names
from latent_atlas.tables.roles import Reading, counted

CHECKED_PLACES = 1500
HIDDEN_SHARE = 0.1
STABLE = 0.9

ModelFit = deconvolution.Fit | plca.Fit


@dataclass(frozen=True, kw_only=True)
class Model(Validated):
    model: str = setting(
        "ndm",
        "Model",
        "Deconvolution lets a cohort vote a little differently in each place. PLCA does not, and is faster.",
        choices={"ndm": "Deconvolution", "plca": "Sparse PLCA"},
    )


def fit_model(request: Request, returns: Returns, context: Context, **changes: Any) -> Cached[Any]:
    """The request's model, without its steps, on any returns."""
    request = request.changed(**changes)
    seed = request.values["seed"]
    if request.values["model"] == "ndm":
        settings = request.record(deconvolution.Settings)
        work = functools.partial(
            deconvolution.fit, returns.votes, returns.contests, settings, seed=seed, progress=context.progress
        )
        return context.cached(deconvolution.Fit, (NDM_VERSION, returns, settings, seed), work)
    sparse = request.record(plca.Settings, bases=request.values["cohorts"])
    counts = np.where(returns.totals > 0, returns.votes, np.nan)[:, returns.canonical_order()]
    return context.cached(
        plca.Fit,
        (PLCA_VERSION, counts, sparse, seed),
        lambda: plca.fit(counts, sparse, seed=seed, progress=context.progress),
    )


def estimates(fit: ModelFit, returns: Returns) -> tuple[Array, Array, Array]:
    """Either model's shares (N, K), profiles (K, M) and fitted shares (N, M)."""
    if isinstance(fit, deconvolution.Fit):
        return fit.shares, fit.profiles, fit.fitted
    bases = fit.bases[:, np.argsort(returns.canonical_order())]
    return fit.weights, returns.as_shares(bases), returns.as_shares(fit.weights @ bases)


def overall_shares(returns: Returns) -> Array:
    return returns.as_shares(returns.votes.sum(0) + 1e-9)


@dataclass(frozen=True, eq=False, kw_only=True)
class ElectionOutcome(Outcome):
    data: Election
    fit: ModelFit
    shares: Array  # (N, K)
    profiles: Array  # (K, M)
    fitted: Array  # (N, M)

    @property
    def places(self) -> str:
        return self.request.data.places or "places"

    @functools.cached_property
    def labels(self) -> list[str]:
        return choice_labels(self.data.columns, self.data.contests)

    @functools.cached_property
    def overall(self) -> Array:
        return overall_shares(self.data.returns)

    @functools.cached_property
    def sizes(self) -> Array:
        """Each cohort's share of all voters, (K,)."""
        return np.average(self.shares, axis=0, weights=self.data.returns.voters)

    @functools.cached_property
    def groups(self) -> Groups:
        return described(cohort_names(self.profiles, self.overall, self.data.returns.contests, self.labels))

    @property
    def signature(self) -> tuple[str, Array]:
        return digest(self.data.columns), (self.profiles - self.overall + 1e-4).T

    @functools.cached_property
    def score(self) -> Score:
        if isinstance(self.fit, plca.Fit):
            return Score("Log likelihood", float(self.fit.log_likelihoods.sum()), digest(self.data.returns))
        # A large table is scored on a sample that the seed picks.
        return Score("Penalised evidence", self.fit.score, digest(self.data.returns, self.fit._solution.sample))

    def finding(self, groups: Groups) -> str:
        count = f"{len(self.shares):,} {self.places}"
        if len(groups) == 1:
            return f"With one cohort, all {count} are taken to vote alike. Split it to see what divides them."
        voters = self.data.returns.voters
        sizeable = voters >= 0.2 * np.median(voters)
        parts = []
        for k in np.argsort(-self.sizes)[:2]:
            strongholds = [self.data.names[n] for n in np.argsort(-self.shares[:, k] * sizeable)[:2]]
            parts.append(f"“{groups[k].name}” ({self.sizes[k]:.0%} of voters), strongest in {joined(strongholds)}")
        return f"The {count} vote like blends of {len(groups)} cohorts. The largest is {parts[0]}; next is {parts[1]}."

    def checks(self) -> list[Check]:
        returns, cohorts = self.data.returns, len(self.profiles)
        before, after = (
            np.nansum(returns.totals * (returns.shares - guess) ** 2)
            for guess in (self.overall, self.shares @ self.profiles)
        )
        explained = 1.0 - after / before if before > 0 else 0.0
        lines = [
            check(
                self.fit.converged,
                "The fit has converged",
                "The fit stopped early",
                f"The cohorts account for {max(explained, 0):.0%} of the differences between {self.places}.",
                "Try fewer cohorts or another seed.",
            ),
        ]
        freedom = len(returns.contests) - len(set(self.data.contests))
        if 2 * (cohorts - 1) > freedom:
            lines.append(
                Check(
                    "caution",
                    "Few columns for so many cohorts",
                    (
                        f"{counted(freedom, 'free share')} cannot pin down {cohorts} cohorts, so other cohorts would "
                        "fit as well. Use fewer cohorts or more contests."
                    ),
                )
            )
        if self.sizes.min() < 0.01:
            lines.append(
                Check(
                    "caution", "A cohort is almost empty", "One holds under 1% of voters. Merge it, or ask for fewer."
                )
            )
        lines.append(
            Check(
                "note",
                "Totals, not individuals",
                (
                    "Cohorts are inferred from totals. They are no evidence of how any person, or any kind of "
                    "person, voted."
                ),
            )
        )
        return lines

    def facts(self) -> dict[str, Any]:
        located = self.data.geography.located if self.data.geography else np.zeros(len(self.shares), dtype=bool)
        facts = {
            "units": len(self.shares),
            "cohorts": len(self.profiles),
            "unmatched": int((~located).sum()) if "shapes" in self.request.data.files else 0,
        }
        learned = vars(self.fit.hyperparameters) if isinstance(self.fit, deconvolution.Fit) else None
        return facts | {"converged": self.fit.converged, "hyperparameters": learned}

    def tables(self, groups: Groups) -> dict[str, pd.DataFrame]:
        ids, keys = pd.Index(self.data.ids, name=self.data.id_column), [f"cohort_{k + 1}" for k in range(len(groups))]
        width = len(self.data.columns)
        profiles = {
            "cohort": np.repeat(keys, width),
            "column": self.data.columns * len(keys),
            "share": self.profiles.ravel(),
            "name": np.repeat([group.name for group in groups], width),
        }
        return {
            "shares": pd.DataFrame(self.shares, ids, keys).reset_index(allow_duplicates=True),
            "profiles": pd.DataFrame(profiles),
            "fitted": pd.DataFrame(self.fitted, ids, list(self.data.columns)).reset_index(),
        }


class ElectionAnalysis(Analysis[ElectionOutcome]):
    name, page = "election", "election"
    question = "Which voting cohorts lie behind these totals, and where do they live?"
    method = (
        "Each place's vote shares are modelled as a blend of a few cohorts. Nonparametric deconvolution (Chaney, "
        "Verma, Lee and Engelhardt, 2020) lets each cohort stray from its profile from place to place; sparse PLCA "
        "(Shashanka, Raj and Smaragdis, 2007) holds the profiles fixed."
    )
    columns = ElectionColumns
    records = (deconvolution.Settings, Model, plca.Settings)
    files: ClassVar = {"table": "Votes by place", "shapes": "Shapes"}
    steps: ClassVar = {"split": 1, "merge": 2, "auto": 0}

    @functools.cached_property
    def specs(self) -> dict[str, Any]:
        every = {name: spec for name, spec in super().specs.items() if name != "bases"}
        return {"cohorts": every["cohorts"], "model": every["model"]} | every

    def idle(self, request: Request) -> set[str]:
        return set(specs(plca.Settings if request.values["model"] == "ndm" else deconvolution.Settings)) - {"cohorts"}

    def read(self, request: Request, columns: ElectionColumns, reading: Reading) -> Election:
        return prepare_election(table_of(request.data.files["table"], reading), shapes_of(request), columns)

    def fit(self, request: Request, context: Context) -> ElectionOutcome:
        data: Election = self.prepare(request)
        if request.steps and request.values["model"] != "ndm":
            raise InputError("Split and merge need the deconvolution model; with PLCA, give a number of cohorts.")
        fit = apply_steps(request, context, fit_model(request, data.returns, context), _take).value
        shares, profiles, fitted = estimates(fit, data.returns)
        return ElectionOutcome(
            request=request,
            fits=tuple(context.used),
            data=data,
            fit=fit,
            shares=shares,
            profiles=profiles,
            fitted=fitted,
        )

    def examine(self, outcome: ElectionOutcome, context: Context) -> list[Check]:
        whole, cohorts = outcome.data.returns, len(outcome.profiles)
        rows = np.sort(np.random.default_rng(0).permutation(len(whole.votes))[:CHECKED_PLACES])
        returns, request = Returns(whole.votes[rows], whole.contests), outcome.request.changed(cohorts=cohorts)
        lines = [_prediction(request, returns, context.part(0, 2))]
        if cohorts > 1:
            seeds = [(request.values["seed"] + offset) % 2**32 for offset in (1, 2)]
            others = [
                estimates(fit_model(request, returns, context.part(2 + i, 4), seed=seed).value, returns)[0]
                for i, seed in enumerate(seeds)
            ]
            worst = min(_map_agreement(outcome.shares[rows], shares) for shares in others)
            detail = f"Maps from the less alike of two fresh starts correlate {worst:.2f} with these; 1 is identical."
            lines.append(
                check(
                    worst > STABLE, "Stable over seeds", "Other seeds find other cohorts", detail, "Try fewer cohorts."
                )
            )
        return lines


def _take(fit: deconvolution.Fit, step: Step, progress: Progress) -> deconvolution.Fit:
    action: Any = {"split": deconvolution.split, "merge": deconvolution.merge, "auto": deconvolution.split_merge}[
        step.name
    ]
    return action(fit, *step.indices(len(fit.profiles)), progress=progress)


def _map_agreement(first: Array, second: Array) -> float:
    correlation = cosine_similarity(first - first.mean(0), second - second.mean(0))
    return float(np.mean([correlation[pair] for pair in best_pairs(correlation).items()]))


def hide_contests(returns: Returns, seed: int = 0) -> tuple[Returns, Array]:
    """The returns with a tenth of (place, contest) pairs removed, and the votes (N, M) that weigh each hidden share."""
    hidden = (np.random.default_rng(seed).random((len(returns.votes), returns.contests.max() + 1)) < HIDDEN_SHARE)[
        :, returns.contests
    ]
    hidden &= (returns.votes * ~hidden).any(1, keepdims=True)
    return Returns(returns.votes * ~hidden, returns.contests), returns.totals * hidden


def hidden_error(returns: Returns, weights: Array, predicted: Array) -> float:
    """Vote-weighted root mean squared error of the hidden shares."""
    return float(np.sqrt(np.nansum(weights * (returns.shares - predicted) ** 2) / weights.sum()))


def _prediction(request: Request, returns: Returns, context: Context) -> Check:
    visible, weights = hide_contests(returns)
    if not weights.any():
        return Check("note", "No prediction test", "Hiding a contest and predicting it takes at least two contests.")
    fits = {
        model: fit_model(request, visible, context.part(i, 2), model=model).value
        for i, model in enumerate(("ndm", "plca"))
    }
    errors = {model: 100 * hidden_error(returns, weights, estimates(fit, visible)[2]) for model, fit in fits.items()}
    baseline = 100 * hidden_error(returns, weights, overall_shares(visible))
    detail = (
        f"With a tenth of contests hidden, deconvolution misses by {errors['ndm']:.1f} points, PLCA by "
        f"{errors['plca']:.1f}, and guessing each column's mean by {baseline:.1f}."
    )
    return check(
        errors[request.values["model"]] < 0.9 * baseline,
        "Predicts hidden contests",
        "Predicts little better than the average",
        detail,
        "These places may have no real cohorts.",
    )


ANALYSIS = ElectionAnalysis()
