"""How far to trust the sources."""

from latent_atlas.analysis.base import Context
from latent_atlas.analysis.checks import Check, check
from latent_atlas.posterior.analysis.sources import SourcesOutcome


def checks(outcome: SourcesOutcome) -> list[Check]:
    detail = f"Held-out squared error is {outcome.error:.3f}, against {outcome.baseline:.3f} for the mean image."
    return [
        check(
            outcome.error < 0.995 * outcome.baseline,
            "Better than the mean image",
            "No better than the mean image",
            detail,
            "The covariates may explain little.",
        ),
        Check(
            "note",
            "Trust the images, not the spread",
            "This posterior has very many peaks. Averaging a few predicts well, but says little about uncertainty.",
        ),
    ]


def examine(outcome: SourcesOutcome, context: Context) -> list[Check]:
    return []
