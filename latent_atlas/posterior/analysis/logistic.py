"""Hierarchical logistic regression on a table, by an approximation and by the methods it is compared with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from inference import npv
from inference.cache import Cached, digest
from inference.npv.logistic import Logistic, chances, log_predictive
from inference.npv.methods import Fit
from inference.npv.settings import METHODS, LogisticPrior
from inference.npv.summaries import Summary
from inference.records import Array
from latent_atlas.analysis.base import Context, Score
from latent_atlas.analysis.draws import arviz_file
from latent_atlas.analysis.groups import Groups
from latent_atlas.analysis.inputs import table_of
from latent_atlas.analysis.request import Request
from latent_atlas.posterior.analysis.approximating import Approximating, Approximation
from latent_atlas.posterior.reading.logistic import LabelColumns, Labelled, prepare_labelled
from latent_atlas.tables.roles import Reading

COMPARED = ("npv", "published", "jj", "hmc", "mh", "laplace", "map")
INTERVAL = (0.05, 0.95)
CALIBRATION_BINS = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class LogisticOutcome(Approximation):
    data: Labelled
    summary: Summary

    @property
    def parameters(self) -> list[str]:
        return ["intercept", *(covariate.name for covariate in self.data.covariates), "log_alpha"]

    @property
    def score(self) -> Score:
        data = self.data
        return Score("ELBO", self.summary.elbo, digest(data.standardised, data.labels, data.test))

    def effects(self) -> pd.DataFrame:
        """Each predictor's effect on the log odds per standard deviation, with its 90% interval."""
        low, high = np.quantile(self.summary.draws[:, 1:-1], INTERVAL, axis=0)
        return pd.DataFrame(
            {
                "predictor": self.parameters[1:-1],
                "mean": self.summary.mean[1:-1],
                "low": low,
                "high": high,
                "method": self.method,
            }
        )

    def facts(self) -> dict[str, Any]:
        data, summary = self.data, self.summary
        held_out = (
            log_predictive(summary.draws, data.standardised[data.test], data.labels[data.test]).mean()
            if data.test.any()
            else None
        )
        return {
            "rows": int((~data.test).sum()),
            "elbo": summary.elbo,
            "test_log_density": held_out,
            "k_hat": summary.k_hat,
            "importance_corrected": summary.corrected,
            "rhat_max": summary.rhat,
            "positive": data.positive,
        }

    def tables(self, groups: Groups) -> dict[str, pd.DataFrame]:
        return {
            "posterior": pd.DataFrame({"parameter": self.parameters, "mean": self.summary.mean, "sd": self.summary.sd})
        }

    def predict(self, row: Mapping[str, Any]) -> tuple[float, float, float]:
        """The chance of the positive outcome for one row, with its 90% interval."""
        draws = chances(self.summary.draws, self.data.encode(row)[None])[:, 0]
        low, high = np.quantile(draws, INTERVAL)
        return float(draws.mean()), float(low), float(high)

    def draws_file(self) -> bytes:
        draws = self.summary.draws.reshape(-1, max(self.fit.chains, 1), len(self.parameters)).swapaxes(0, 1)
        variables = {
            "intercept": (draws[:, :, 0], ()),
            "weight": (draws[:, :, 1:-1], ("predictor",)),
            "log_alpha": (draws[:, :, -1], ()),
        }
        return arviz_file(variables, {"predictor": self.parameters[1:-1]})


class LogisticAnalysis(Approximating[LogisticOutcome]):
    name = "logistic"
    columns = LabelColumns
    records = (npv.Settings, LogisticPrior)
    files: ClassVar = {"table": "Table with a two-valued outcome"}

    def idle(self, request: Request) -> set[str]:
        return super().idle(request) | {"spread"}

    def read(self, request: Request, columns: LabelColumns, reading: Reading) -> Labelled:
        return prepare_labelled(table_of(request.data.files["table"], reading), columns)

    def fit_rows(self, request: Request, rows: Array, context: Context) -> tuple[Cached[Fit], Summary]:
        data: Labelled = self.prepare(request)
        parts = data.standardised[rows], data.labels[rows], request.record(LogisticPrior)
        target = Logistic(*parts)
        entry = self.approximate(request, target, parts, context)
        return entry, self.summarise(target, entry, context)

    def fit(self, request: Request, context: Context) -> LogisticOutcome:
        data: Labelled = self.prepare(request)
        entry, summary = self.fit_rows(request, ~data.test, context)
        return LogisticOutcome(request=request, fits=tuple(context.used), data=data, fit=entry.value, summary=summary)


ANALYSIS = LogisticAnalysis()


def scored_rows(data: Labelled) -> Array:
    """The test rows, or else a fixed random half."""
    return data.test if data.test.any() else np.random.default_rng(0).permutation(len(data.labels)) % 2 == 1


def reference(outcome: LogisticOutcome, context: Context) -> LogisticOutcome:
    return ANALYSIS.run(outcome.request.changed(method="hmc"), context)


def compare_methods(
    outcome: LogisticOutcome, context: Context, methods: Sequence[str] = COMPARED
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each method's scores on held-out rows, and its calibration there in bins of equal size."""
    data, test = outcome.data, scored_rows(outcome.data)
    scores, bins = [], []
    for done, method in enumerate(methods):
        request = Request(ANALYSIS, outcome.request.data, {**outcome.request.options, "method": method})
        entry, summary = ANALYSIS.fit_rows(request, ~test, context.part(done, len(methods)))
        logs = log_predictive(summary.draws, data.standardised[test], data.labels[test])
        chance, labels = np.where(data.labels[test], np.exp(logs), -np.expm1(logs)), data.labels[test]
        parts = np.array_split(np.argsort(chance, kind="stable"), min(CALIBRATION_BINS, len(chance)))
        bins += [(METHODS[method], chance[part].mean(), labels[part].mean()) for part in parts]
        miscalibration = np.mean([abs(predicted - observed) for _, predicted, observed in bins[-len(parts) :]])
        scores.append((METHODS[method], logs.mean(), miscalibration, summary.elbo, entry.seconds))
    columns = ["Method", "Held-out log density", "Calibration error", "ELBO", "Seconds"]
    return pd.DataFrame(scores, columns=columns), pd.DataFrame(bins, columns=["Method", "Predicted", "Observed"])
