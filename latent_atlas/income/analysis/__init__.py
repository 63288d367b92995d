"""What income distributions is each area a blend of?"""

import functools
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from inference import latent_measures
from inference.cache import Cached, digest
from inference.diagnostics import CONVINCING
from inference.latent_measures import Factors, Fit, Postprocessing, Settings
from inference.latent_measures.blends import quantiles
from inference.latent_measures.diagnostics import Diagnostics
from inference.latent_measures.evidence import differences
from inference.latent_measures.factors import grid
from inference.latent_measures.loadings import Layout
from inference.latent_measures.model import ALGORITHM_VERSION
from inference.progress import portion
from inference.records import Array
from inference.settings import specs
from latent_atlas.analysis.base import Analysis, Context, Outcome, Score, apply_steps
from latent_atlas.analysis.groups import Groups
from latent_atlas.analysis.inputs import shapes_of, table_of
from latent_atlas.analysis.request import Request
from latent_atlas.income.reading import IncomeColumns, Incomes, prepare_incomes
from latent_atlas.tables.roles import Reading

EARLY_DRAWS = 10
PREDICTIVE_DRAWS = 200
OVERWHELMING = 100.0  # a log Bayes factor
PRIOR_SETTINGS = {
    "neighbours": {"tau", "rho"},
    "distance": {"tau", "reach"},
    "independent": {"psi"},
    "shrinkage": {"a1", "a2", "nu"},
}


@dataclass(frozen=True, eq=False, kw_only=True)
class IncomeOutcome(Outcome):
    data: Incomes
    fit: Fit
    factors: Factors
    diagnostics: Diagnostics | None  # None while provisional
    pooled: Diagnostics | None = None  # of one distribution for all, where the evidence leaves room for doubt

    @functools.cached_property
    def evidence(self) -> float:
        """The log Bayes factor for any difference between the groups."""
        return differences(self.fit.sample.counts)

    @property
    def structure(self) -> bool:
        beaten = self.pooled and self.diagnostics and self.pooled.waic <= self.diagnostics.waic
        return self.fit.factors > 1 and self.evidence > CONVINCING and not beaten

    @property
    def seconds(self) -> float:
        return sum(entry.seconds for entry in self.fits if not isinstance(entry.value, Diagnostics))

    @property
    def places(self) -> str:
        return self.request.data.places or "groups"

    @functools.cached_property
    def points(self) -> Array:
        """Where densities are tabulated, on the fitted scale."""
        return grid(self.fit)

    @property
    def median(self) -> float:
        """Of everyone, on the fitted scale."""
        return float(np.quantile(self.data.values, 0.5, weights=self.data.weights, method="inverted_cdf"))

    def natural(self, values: Any) -> Any:
        """Values on the fitted scale in the data's own units."""
        return np.exp(values) if self.data.log else values

    def amount(self, value: float) -> str:
        rounded = float(f"{value:.3g}")
        return "$" * ("$" in self.data.label) + (f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:g}")

    @functools.cached_property
    def deciles(self) -> Array:
        """Each factor's 10%, 50% and 90% points (H, 3), on the fitted scale."""
        return quantiles(self.factors.aligned.factor_cdfs(self.points).mean(0), self.points, np.array([0.1, 0.5, 0.9]))

    @functools.cached_property
    def signature(self) -> tuple[str, Array]:
        densities = self.factors.aligned.factor_densities(self.points).mean(0)
        return digest(self.points), densities.T

    @property
    def memberships(self) -> Array:
        return self.factors.scores

    @functools.cached_property
    def score(self) -> Score:
        return Score(
            "WAIC", self.diagnostics.waic if self.diagnostics else None, digest(self.fit.sample), higher_is_better=False
        )

    @functools.cached_property
    def test_log_density(self) -> float | None:
        data = self.data
        if not data.test.any():
            return None
        logs = self.fit.draws.thinned(PREDICTIVE_DRAWS).log_predictive(data.values[data.test], data.groups[data.test])
        return float(np.average(logs, weights=None if data.weights is None else data.weights[data.test]))

    def facts(self) -> dict[str, Any]:
        assert self.diagnostics is not None
        return {
            "rows": int((~self.data.test).sum()),
            "rows_dropped": self.data.dropped,
            "groups": len(self.data.ids),
            "factors": self.fit.factors,
            "waic": self.diagnostics.waic,
            "waic_se": self.diagnostics.standard_error(),
            "rhat_max": self.diagnostics.rhat.max(),
            "ess_min": self.diagnostics.ess.min(),
            "test_log_density": self.test_log_density,
            "prior": self.fit.prior,
        }

    def tables(self, groups: Groups) -> dict[str, pd.DataFrame]:
        keys, scores = [f"factor_{h + 1}" for h in range(len(groups))], self.factors.scores
        factors = pd.DataFrame(self.natural(self.deciles), columns=["p10", "median", "p90"])
        about = pd.DataFrame(
            {
                "factor": keys,
                "name": [g.name for g in groups],
                "mean_score": scores.mean(0),
                "importance": scores.sum(0),
            }
        )
        return {
            "scores": pd.DataFrame(scores, pd.Index(self.data.ids, name=self.data.group_column), keys).reset_index(
                allow_duplicates=True
            ),
            "factors": about.join(factors),
        }


def layout_of(data: Incomes) -> Layout:
    return Layout.checked(len(data.ids), data.neighbours, data.coordinates)


class IncomeAnalysis(Analysis[IncomeOutcome]):
    name = "income"
    question = "What income distributions is each area a blend of?"
    method = (
        "The normalised latent measure factor model (Beraha and Griffin, 2022) writes each group's distribution as a "
        "blend of a few shared ones, each a mixture of normals. It is sampled by MCMC; the draws are then re-blended "
        "to overlap as little as possible, and their labels matched."
    )
    columns = IncomeColumns
    records = (Settings, Postprocessing)
    files: ClassVar = {
        "table": "Values, one row a person",
        "shapes": "Shapes",
        "neighbours": "Neighbour list",
        "codebook": "IPUMS codebook (XML)",
    }
    steps: ClassVar = {"more": 0}
    after_steps = frozenset(specs(Postprocessing))

    def idle(self, request: Request) -> set[str]:
        prior = layout_of(self.prepare(request)).prior_name(request.record(Settings))
        return set().union(*PRIOR_SETTINGS.values()) - PRIOR_SETTINGS[prior]

    def read(self, request: Request, columns: IncomeColumns, reading: Reading) -> Incomes:
        files, named = request.data.files, [columns.value, columns.group, columns.weight, columns.test_column]
        pairs = table_of(files["neighbours"], Reading()) if "neighbours" in files else None
        table = table_of(
            files["table"], reading, sorted(c for name in named if name for c in name.split(",")), files.get("codebook")
        )
        return prepare_incomes(table, shapes_of(request), pairs, columns)

    def sample(self, request: Request, context: Context, **changes: Any) -> Cached[Fit]:
        """The chains alone. Given a preview, it shows a first picture and then lets the same chains run on."""
        data: Incomes = self.prepare(request)
        settings = request.record(Settings, **{name: self.defaults[name] for name in self.idle(request)} | changes)
        values, groups, seed = data.values[~data.test], data.groups[~data.test], request.values["seed"]
        weights, layout = None if data.weights is None else data.weights[~data.test], layout_of(data)
        begin = functools.partial(
            latent_measures.fit,
            values,
            groups,
            neighbours=layout.neighbours,
            coordinates=layout.coordinates,
            weights=weights,
            group_count=layout.groups,
            seed=seed,
        )

        def work() -> Fit:
            if context.preview is None or settings.draws <= 2 * EARLY_DRAWS:
                return begin(settings, progress=context.progress)
            share = (settings.warmup + 5 * EARLY_DRAWS) / (settings.warmup + 5 * settings.draws)
            early = begin(replace(settings, draws=EARLY_DRAWS), progress=portion(context.progress, 0.0, share))
            factors = latent_measures.postprocess(early, request.record(Postprocessing, summary_draws=2 * EARLY_DRAWS))
            context.preview(
                IncomeOutcome(
                    request=request, fits=(), provisional=True, data=data, fit=early, factors=factors, diagnostics=None
                )
            )
            return latent_measures.sample_more(
                early, settings.draws - EARLY_DRAWS, progress=portion(context.progress, share, 1.0)
            )

        return context.cached(Fit, (ALGORITHM_VERSION, values, groups, weights, layout, settings, seed), work)

    def diagnose(self, chains: Cached[Fit], context: Context) -> Diagnostics:
        return context.cached(Diagnostics, (chains.key,), lambda: latent_measures.diagnose(chains.value)).value

    def pooled(self, request: Request, context: Context) -> Diagnostics:
        """Of one distribution for all groups."""
        aside = context.aside()
        return self.diagnose(self.sample(request, aside, factors=1, warmup=200, draws=40), aside)

    def fit(self, request: Request, context: Context) -> IncomeOutcome:
        more, after = request.values["draws"], request.record(Postprocessing)
        chains = apply_steps(
            request,
            context,
            self.sample(request, context),
            lambda fit, _, progress: latent_measures.sample_more(fit, more, progress=progress),
        )
        factors = context.cached(
            Factors,
            (chains.key, after),
            lambda: latent_measures.postprocess(chains.value, after, progress=context.progress),
        )
        diagnostics = self.diagnose(chains, context)
        doubtful = chains.value.factors > 1 and CONVINCING < differences(chains.value.sample.counts) < OVERWHELMING
        return IncomeOutcome(
            request=request,
            fits=tuple(context.used),
            data=self.prepare(request),
            fit=chains.value,
            factors=factors.value,
            diagnostics=diagnostics,
            pooled=self.pooled(request, context) if doubtful else None,
        )


ANALYSIS = IncomeAnalysis()
