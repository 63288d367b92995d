"""How the blend of groups in each place differs between two runs."""

import numpy as np

from latent_atlas.analysis.comparison import Side, moved_shares
from latent_atlas.figures import charts, maps
from latent_atlas.figures.canvas import canvas_of
from latent_atlas.figures.theme import Panel, ramp


def moved_blends(first: Side, second: Side) -> Panel:
    table, canvas = moved_shares(first, second), canvas_of(first.outcome.data.geography)
    if canvas is None:
        ranked = table.sort_values("Changed").assign(Rank=np.arange(1, len(table) + 1))
        return charts.lines("How much each blend changed", ranked, "Rank", "Changed", markers=False)
    layer = maps.Layer("", table["Changed"].to_numpy(), ramp(4), 0.0, max(table["Changed"].max(), 0.01))
    return maps.area_map(
        "How much each place's blend changed", canvas, [layer], table, 420, key="Share that changed group"
    )
