"""The data an analysis runs on, and the examples that ship with the dashboard. Credits: data/SOURCES.md."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from inference.errors import InputError
from latent_atlas.analysis import simulated
from latent_atlas.paths import DATA
from latent_atlas.tables.files import File
from latent_atlas.tables.roles import listed


@dataclass(frozen=True, eq=False)
class Data:
    """Files by their part ("table", "shapes" and so on), with the options that suit them."""

    files: Mapping[str, File]
    title: str = ""
    credit: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    example: str | None = None
    simulated: bool = False
    places: str = ""  # what to call the rows or groups, in the plural

    @property
    def label(self) -> str:
        return self.title or ", ".join(
            self.files[part].name for part in sorted(self.files, key=lambda part: part != "table")
        )

    @property
    def digests(self) -> list[tuple[str, str, str]]:
        return sorted((part, file.name, file.digest) for part, file in self.files.items())


@dataclass(frozen=True)
class Example:
    title: str
    credit: str
    files: Mapping[str, str] | Callable[[], dict[str, File]] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    places: str = ""
    simulated: bool = False


def _mapped(table: str, shapes: str) -> dict[str, str]:
    return {"table": f"{table}.csv.gz", "shapes": f"{shapes}.geojson.gz"}


def _landscape(title: str, story: str, landscape: str, **options: Any) -> Example:
    return Example(title, story, options={"landscape": landscape, **options}, simulated=True)


EXAMPLES: dict[str, dict[str, Example]] = {
    "election": {
        "france": Example(
            "France 2022, first round",
            "Presidential election; French Ministry of the Interior. Map: MapSVG, CC BY 4.0.",
            _mapped("france_2022", "france_departments"),
            {"cohorts": 5, "local_cost": 16.0},
            "departments",
        ),
        "florida": Example(
            "Florida 2000, president",
            "Adams and Fastnow (2000). Map: US Census Bureau.",
            _mapped("florida_2000", "florida_counties"),
            {"cohorts": 2},
            "counties",
        ),
        "montreal": Example(
            "Montreal 2013, mayor",
            "Montreal's 2013 mayoral returns, as distributed with Plotly.",
            _mapped("montreal_2013", "montreal_districts"),
            {"cohorts": 3},
            "districts",
        ),
        "city": Example(
            "Simulated city, 13 contests",
            "Drawn from the model, with four true cohorts.",
            simulated.city,
            places="precincts",
            simulated=True,
        ),
    },
    "survey": {
        "spending": Example(
            "US spending priorities, 2018",
            "General Social Survey, NORC at the University of Chicago.",
            {"table": "gss_spending_2018.csv.gz"},
            {"ignore": ("Party", "Sex", "Degree")},
        ),
        "personality": Example(
            "Personality self-reports",
            "SAPA project (Revelle), with items from the International Personality Item Pool.",
            {"table": "personality.csv.gz"},
            {"ignore": ("Gender",)},
        ),
        "simulated": Example(
            "Simulated survey",
            "Drawn from the model, with four true classes.",
            simulated.survey,
            {"ignore": ("True class",)},
            simulated=True,
        ),
    },
    "income": {
        "census": Example(
            "US weekly incomes, 2000",
            "US Census Bureau, via Wooldridge. The bump at the top is where the Census caps incomes.",
            _mapped("census_2000", "us_states"),
            {"log": True, "factors": 3, "draws": 300},
            "areas",
        ),
        "schools": Example(
            "Maths scores in 160 US schools",
            "High School and Beyond, as distributed with R's nlme.",
            {"table": "maths_scores.csv.gz"},
            {"value": "Maths score", "group": "School", "draws": 300},
            "schools",
        ),
        "lattice": Example(
            "Simulated lattice",
            "Beraha and Griffin's design: three true components on a grid.",
            simulated.lattice,
            {"factors": 3, "draws": 100},
            "cells",
            simulated=True,
        ),
    },
    "playground": {
        "two-peaks": _landscape(
            "Two leaning peaks", "Two skewed, heavy-tailed hills, like the paper's own example.", "skewed"
        ),
        "banana": _landscape("Banana", "A curved ridge takes a chain of bell curves to follow.", "banana"),
        "ring": _landscape("Ring", "No single peak: each bell curve covers one arc.", "ring", components=10),
        "funnel": _landscape("Funnel", "Narrow below and wide above, as in most hierarchical models.", "funnel"),
        "unequal": _landscape("Unequal peaks", "One peak holds 90% of the probability.", "unequal"),
        "your-peaks": _landscape("Your own peaks", "Edit the peaks in the table below the picture.", "custom"),
        "too-few": _landscape(
            "Failure: too few bell curves",
            "One bell curve settles on one peak and gives no hint of the other.",
            "skewed",
            components=1,
        ),
        "equal-weights": _landscape(
            "Failure: equal weights",
            "Bell curves of equal weight turn a 90/10 split into 50/50.",
            "unequal",
            components=2,
            method="unrefined",
        ),
        "missed-peaks": _landscape(
            "Failure: missed peaks",
            "Bell curves that start close together never feel the pull of distant peaks.",
            "custom",
            method="published",
            components=4,
            peaks="0 0 1 0.7 0.7 0; 7 1 1 0.7 0.7 0; 6 7 1 0.7 0.7 0",
        ),
        "round": _landscape(
            "Failure: round bell curves",
            "A round bell curve shrinks to the width of a ridge and misses its length.",
            "custom",
            method="published",
            components=1,
            peaks="0 0 1 2 0.3 35",
        ),
        "neck": _landscape(
            "Failure: into the neck",
            "Climbing density leads to where it is highest, not to where the probability is.",
            "funnel",
            method="published",
            components=2,
        ),
    },
    "logistic": {
        "diabetes": Example(
            "Diabetes among Pima women",
            "US National Institute of Diabetes and Digestive and Kidney Diseases.",
            {"table": "pima.csv.gz"},
        ),
        "titanic": Example("Survival on the Titanic", "Compiled by Thomas Cason.", {"table": "titanic.csv.gz"}),
        "wells": Example(
            "Switching wells in Bangladesh", "As distributed with R's carData.", {"table": "wells.csv.gz"}
        ),
    },
    "sources": {
        "motor": Example(
            "Left against right button press",
            "NeuroVault image 10426, as distributed with nilearn.",
            {"table": "motor_slice.nii.gz"},
        ),
        "trials": Example(
            "Simulated trials",
            "Drawn from the model at the paper's size: 84 trials of 1,323 voxels.",
            simulated.trials,
            simulated=True,
        ),
    },
}


@functools.cache
def example(analysis: str, name: str | None = None) -> Data:
    """The named example, or the one that a page opens on."""
    known = EXAMPLES[analysis]
    name = name or next(iter(known))
    if name not in known:
        raise InputError(f'There is no {analysis} example "{name}". Choose from {listed(list(known), 20)}.')
    entry = known[name]
    files = entry.files() if callable(entry.files) else {part: File.open(DATA / f) for part, f in entry.files.items()}
    return Data(files, entry.title, entry.credit, entry.options, name, entry.simulated, entry.places)
