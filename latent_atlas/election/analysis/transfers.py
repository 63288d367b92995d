"""Where did the votes go?"""

import functools
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from inference import transfers
from inference.cache import digest
from inference.records import Array
from inference.transfers import criticism
from inference.transfers.model import ALGORITHM_VERSION
from latent_atlas.analysis import colours
from latent_atlas.analysis.base import Analysis, Context, Outcome, Score
from latent_atlas.analysis.flows import Flows, untangled
from latent_atlas.analysis.groups import Groups
from latent_atlas.analysis.inputs import shapes_of, table_of
from latent_atlas.analysis.request import Request
from latent_atlas.election.analysis import parties
from latent_atlas.election.reading.roles import NO_VOTE
from latent_atlas.election.reading.transfers import Side, TransferColumns, Transfers, prepare_transfers
from latent_atlas.tables.roles import Reading

SMALLEST_DRAWN, FEWEST_HERE = 0.03, 20
PLAIN_GAP = 3.0  # standard errors, since there are many flows to look at


@dataclass(frozen=True, eq=False, kw_only=True)
class TransferOutcome(Outcome):
    data: Transfers
    fit: transfers.Fit

    @property
    def places(self) -> str:
        return self.request.data.places or "places"

    @property
    def count(self) -> int:
        """Of the places that have both sides."""
        return int(self.fit.origins.any(1).sum())

    @property
    def sizes(self) -> Array:
        """Each origin's share of everyone (G,)."""
        return self.fit.votes.sum(1) / self.fit.votes.sum()

    @functools.cached_property
    def drift(self) -> criticism.Drift | None:
        return criticism.strongest_drift(self.fit)

    @property
    def linked(self) -> bool:
        """Whether any sizeable origin plainly chose differently from everyone."""
        gaps = np.abs(self.fit.shares - self.fit.votes.sum(0) / self.fit.votes.sum())
        doubt = np.minimum(PLAIN_GAP * self.fit.sampling_error, self.fit.most - self.fit.least)
        return bool((gaps > np.maximum(doubt, SMALLEST_DRAWN))[self.sizes >= SMALLEST_DRAWN].any())

    @functools.cached_property
    def score(self) -> Score:
        """The share of votes that the same rates everywhere would put with the wrong choice."""
        misfit = np.abs(self.fit.origins @ self.fit.shares - self.fit.destinations).sum() / 2 / self.fit.votes.sum()
        return Score("Misfit", float(misfit), digest(self.fit.origins, self.fit.destinations), higher_is_better=False)

    def facts(self) -> dict[str, Any]:
        sides = {"origin": self.data.origin.name, "destination": self.data.destination.name}
        return {"units": self.count, **sides, "converged": self.fit.converged, "scaled_by": self.data.mismatch}

    def table(self, names: str = "columns") -> pd.DataFrame:
        """A row for each flow, under the input's "columns" or under readable "labels"."""
        origins, destinations, fit = getattr(self.data.origin, names), getattr(self.data.destination, names), self.fit
        figures = {
            "votes": fit.votes,
            "share": fit.shares,
            "low": fit.low,
            "high": fit.high,
            "least": fit.least,
            "most": fit.most,
        }
        keys = {
            "origin": [name for name in origins for _ in destinations],
            "destination": list(destinations) * len(origins),
        }
        return pd.DataFrame(keys | {name: values.ravel() for name, values in figures.items()})

    def tables(self, groups: Groups) -> dict[str, pd.DataFrame]:
        return {"transfers": self.table(), "totals": self.data.election.totals()}

    def by_place(self, origin: int, destination: int) -> pd.DataFrame:
        """One flow in every place; its share is NaN where the origin is absent."""
        people, votes = self.fit.origins[:, origin], self.fit.flow(origin, destination)
        share = votes / np.where(people > 0, people, np.nan)
        return pd.DataFrame({"Place": self.data.election.names, "Origin": people, "Votes": votes, "Share": share})

    def flows(self) -> Flows:
        """For the alluvial plot, with the smallest choices of a side as one."""
        sides, shades, rows, folds = (self.data.origin, self.data.destination), {NO_VOTE: -1}, [], []
        for stage, (side, totals) in enumerate(zip(sides, (self.fit.votes.sum(1), self.fit.votes.sum(0)), strict=True)):
            small = totals < SMALLEST_DRAWN * totals.sum()
            small &= small.sum() > 1
            folds.append(np.eye((~small).sum() + small.any())[np.where(small, (~small).sum(), np.cumsum(~small) - 1)])
            rows += [
                (stage, k, side.labels[k], _colour(side, k, shades), totals[k]) for k in np.flatnonzero(~small).tolist()
            ]
            rows += [(stage, -1, f"{small.sum()} smaller", -1, totals[small].sum())] * bool(small.any())
        nodes, people = (
            pd.DataFrame(rows, columns=["stage", "class", "name", "colour", "people"]),
            folds[0].T @ self.fit.votes @ folds[1],
        )
        source, target = np.indices(people.shape).reshape(2, -1)
        links = pd.DataFrame(
            {"source": source, "target": target + len(people), "band": "", "folded": False, "people": people.ravel()}
        )
        order = untangled(nodes, links)
        place = np.argsort(order)
        links = links.assign(source=place[links["source"]], target=place[links["target"]])
        return Flows([side.title for side in sides], nodes.iloc[order].reset_index(drop=True), links)


def _colour(side: Side, k: int, given: dict[str, int]) -> int:
    """A party's customary colour, and the same colour for the same name on both sides."""
    if side.labels[k] not in given:
        families = parties.families(side.labels, side.parties)
        claimed = {colour for family in families for colour in family or ()}
        own = (colour for colour in families[k] or () if colour not in given.values())
        given[side.labels[k]] = next(own, next(colours.unused({*given.values(), *claimed} - {-1})))
    return given[side.labels[k]]


class TransferAnalysis(Analysis[TransferOutcome]):
    name = "transfers"
    question = "Where did the votes go?"
    method = (
        "Each voter of an origin is taken to choose a destination at rates that are much the same in every place. The "
        "rates are estimated from the places' totals by EM, and each place's own table is then raked to both of its "
        "margins. Intervals allow for the error that this made in elections whose true tables are known."
    )
    columns = TransferColumns
    records = (transfers.Settings,)
    files: ClassVar = {
        "table": "Votes by place",
        "earlier": "An earlier election, or population counts",
        "shapes": "Shapes",
    }
    tables: ClassVar = {
        "transfers": "Estimated votes from each origin to each destination, and their share of the origin. low "
        "and high are "
        "its 90% interval; least and most are all that the totals allow.",
        "totals": "The votes that were read for each choice, to check against the source.",
    }

    def idle(self, request: Request) -> set[str]:
        return {"seed"}

    def read(self, request: Request, columns: TransferColumns, reading: Reading) -> Transfers:
        files = request.data.files
        earlier = table_of(files["earlier"], Reading()) if "earlier" in files else None
        return prepare_transfers(table_of(files["table"], reading), earlier, shapes_of(request), columns)

    def fit(self, request: Request, context: Context) -> TransferOutcome:
        data: Transfers = self.prepare(request)
        inputs = data.origin.counts, data.destination.counts, request.record(transfers.Settings)
        work = functools.partial(transfers.fit, *inputs, progress=context.progress)
        fit = context.cached(transfers.Fit, (ALGORITHM_VERSION, *inputs), work).value
        return TransferOutcome(request=request, fits=tuple(context.used), data=data, fit=fit)


ANALYSIS = TransferAnalysis()
