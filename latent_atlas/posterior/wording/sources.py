"""The finding about the sources."""

from latent_atlas.analysis.groups import Groups
from latent_atlas.phrases import counted
from latent_atlas.posterior.analysis.sources import SourcesOutcome


def finding(outcome: SourcesOutcome, groups: Groups) -> str:
    held_out, change = "images" if outcome.data.fitted_voxels.all() else "voxels", 1 - outcome.error / outcome.baseline
    verdict = (
        f"about as well as {outcome.baseline_name} does"
        if abs(change) < 0.005
        else f"with {abs(change):.0%} {'less' if change > 0 else 'more'} error than {outcome.baseline_name}"
    )
    return (
        f"A sum of {counted(outcome.target.settings.sources, 'round source')} predicts the held-out {held_out} "
        f"{verdict}."
    )
