"""An analysis from Python, exactly as its page and its command run it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from inference.errors import InputError
from latent_atlas import catalogue
from latent_atlas.analysis.base import Analysis, Context
from latent_atlas.analysis.data import Data
from latent_atlas.analysis.request import Request, Step
from latent_atlas.analysis.verdicts import whole_verdict
from latent_atlas.runs.exports import summary
from latent_atlas.tables.files import File


@dataclass(frozen=True)
class Result:
    """What `latent-atlas fit` writes: `summary` is summary.json, and `tables` holds each CSV by its stem."""

    finding: str
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def data_from(analysis: Analysis[Any], example: str | None, paths: Mapping[str, Any]) -> Data:
    given = {part: Path(path) for part, path in paths.items() if path is not None}
    if example is not None and given:
        raise InputError("Give either an example or files, not both.")
    return (
        analysis.example(example)
        if example is not None
        else Data({part: File.open(path) for part, path in given.items()})
    )


def analyse(
    analysis: str,
    table: str | Path | None = None,
    *,
    example: str | None = None,
    steps: Sequence[str] = (),
    skip_checks: bool = False,
    **options: Any,
) -> Result:
    """Run an analysis, named as after `latent-atlas fit`, on a file or a built-in example.

    Options and further files take the names of the command's flags, with underscores for hyphens.
    """
    kind = catalogue.analysis(analysis)
    paths = {part: options.pop(part, None) for part in kind.files} | {"table": table}
    outcome = kind.run(Request(kind, data_from(kind, example, paths), options, tuple(map(Step.parse, steps))))
    verdict = whole_verdict(outcome, None if skip_checks else Context())
    return Result(
        outcome.finding(outcome.groups), summary(outcome, outcome.groups, verdict), outcome.tables(outcome.groups)
    )
