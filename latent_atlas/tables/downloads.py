"""The papers' public data, fetched only on request, checked, and kept for next time."""

import hashlib
import io
import json
import os
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from inference.cache import write_atomically
from inference.errors import InputError
from inference.progress import Progress, portion, silent
from latent_atlas.analysis.data import Data
from latent_atlas.paths import DATA, user_folder
from latent_atlas.places.shapes import read_shapes
from latent_atlas.tables import limits
from latent_atlas.tables.files import File, zipped
from latent_atlas.tables.roles import listed
from latent_atlas.tables.table import read_table

ELECTION_BASE = "https://raw.githubusercontent.com/datadesk/california-2016-election-precinct-maps/39e9a6e797aca1b5b5f5129294807dfadb5a795d"
CENSUS_BASE = "https://www2.census.gov"
TIMEOUT_SECONDS = 30
FIRST_YEAR, FIRST_YEAR_OF_2020_PUMAS = 2012, 2022
_STATES = (
    "AL01 AK02 AZ04 AR05 CA06 CO08 CT09 DE10 DC11 FL12 GA13 HI15 ID16 IL17 IN18 IA19 KS20 KY21 LA22 ME23 MD24 MA25 "
    "MI26 MN27 MS28 MO29 MT30 NE31 NV32 NH33 NJ34 NM35 NY36 NC37 ND38 OH39 OK40 OR41 PA42 RI44 SC45 SD46 TN47 TX48 "
    "UT49 VT50 VA51 WA53 WV54 WI55 WY56 PR72"
)
STATE_CODES = {entry[:2]: entry[2:] for entry in _STATES.split()}
CHECKSUMS: dict[str, dict[str, str]] = json.loads((DATA / "california_2016_checksums.json").read_text())
# One file name at the origin misspells Tuolumne.
COUNTIES = {"Tuolumne" if stem.startswith("109") else stem[4:].replace("-", " ").title(): stem for stem in CHECKSUMS}


class DownloadFailed(InputError):
    """Says which file to fetch by hand."""


@dataclass(frozen=True)
class Remote:
    address: str
    intact: Callable[[bytes], bool]

    @property
    def name(self) -> str:
        return self.address.rpartition("/")[2]


def _git_blob(expected: str) -> Callable[[bytes], bool]:
    return lambda content: (
        hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False).hexdigest() == expected
    )


def _whole_zip(content: bytes) -> bool:
    """The Census Bureau publishes no checksums; a zip's directory comes last, and its members carry their own."""
    return zipfile.is_zipfile(io.BytesIO(content))


def fetch(remote: Remote, progress: Progress, by_hand: Mapping[str, bytes]) -> bytes:
    """The file from the user's hand, from the download folder, or else from its address."""
    if remote.name in by_hand:
        if not remote.intact(by_hand[remote.name]):
            raise DownloadFailed(f"The {remote.name} you supplied is incomplete or is not the file at {remote.address}")
        return by_hand[remote.name]
    path = user_folder("downloads") / f"{hashlib.sha256(remote.address.encode()).hexdigest()[:12]}-{remote.name}"
    if path.exists() and remote.intact(kept := path.read_bytes()):
        return kept
    content = _transfer(remote, progress)
    write_atomically(path, content)
    return content


def _transfer(remote: Remote, progress: Progress) -> bytes:
    import requests

    buffer = io.BytesIO()
    try:
        with requests.get(remote.address, stream=True, timeout=TIMEOUT_SECONDS) as response:
            response.raise_for_status()
            size = int(response.headers.get("Content-Length", 0))
            for block in response.iter_content(1 << 18):
                buffer.write(block)
                limits.check(remote.name, max(size, buffer.tell()), limits.FILE_BYTES, "bytes")
                progress(min(buffer.tell() / size, 1.0) if size else 0.5, f"Downloading {remote.name}")
        if remote.intact(buffer.getvalue()):
            return buffer.getvalue()
        cause = "what arrived failed its check"
    except requests.HTTPError as error:
        cause = f"the server answered {error.response.status_code if error.response is not None else 'with an error'}"
    except requests.RequestException as error:
        cause = (
            "the transfer was cut off"
            if isinstance(error, requests.exceptions.ChunkedEncodingError)
            else "the server could not be reached"
        )
    raise DownloadFailed(
        f"{remote.name} could not be downloaded: {cause}. Download it by hand from {remote.address} and supply it here."
    )


def _fetch_all(remotes: Sequence[Remote], progress: Progress, by_hand: Sequence[File]) -> list[bytes]:
    supplied, count = {file.name: file.content for file in by_hand}, len(remotes)
    return [fetch(remote, portion(progress, i / count, (i + 1) / count), supplied) for i, remote in enumerate(remotes)]


def california(counties: Sequence[str], progress: Progress = silent, by_hand: Sequence[File] = ()) -> Data:
    """The 2016 precinct returns and shapes of these counties, or of the whole state if none is named."""
    import geopandas

    if unknown := [county for county in counties if county not in COUNTIES]:
        raise InputError(f"California has no county {listed(unknown)}.")
    base, names = os.environ.get("LATENT_ATLAS_ELECTION_MIRROR", ELECTION_BASE), list(counties or COUNTIES)
    tables, maps = [], []
    for done, county in enumerate(names):
        stem = COUNTIES[county]
        remotes = [
            Remote(
                f"{base}/{'final-results' if ending == 'csv' else 'shapefiles'}/{stem}.{ending}", _git_blob(checksum)
            )
            for ending, checksum in CHECKSUMS[stem].items()
        ]
        contents = _fetch_all(remotes, portion(progress, done / len(names), (done + 1) / len(names)), by_hand)
        parts = {remote.name: content for remote, content in zip(remotes, contents, strict=True)}
        table = read_table(File(f"{stem}.csv", parts.pop(f"{stem}.csv"))).frame
        table.insert(1, "county", county)
        tables.append(table)
        shapes = read_shapes(File(f"{stem}.zip", zipped(parts)))
        key = max(shapes.attributes, key=lambda column: shapes.attributes[column].isin(table.iloc[:, 0]).sum())
        # Counties publish in different coordinate systems.
        frame = geopandas.GeoDataFrame(
            {"pct16": shapes.attributes[key]}, geometry=shapes.geometry, crs=shapes.crs or 4326
        ).to_crs(4326)
        maps.append(frame.set_geometry(frame.simplify(0.00002)))
    parquet = io.BytesIO()
    pd.concat(maps, ignore_index=True).to_parquet(parquet)
    files = {
        "table": File("california_2016.csv", pd.concat(tables).to_csv(index=False, lineterminator="\n").encode()),
        "shapes": File("california_2016.geoparquet", parquet.getvalue()),
    }
    where = (
        "California"
        if len(names) == len(COUNTIES)
        else ", ".join(names)
        if len(names) < 4
        else f"{len(names)} California counties"
    )
    return Data(
        files,
        f"{where}, November 2016",
        "Los Angeles Times Data Desk, MIT licence.",
        {"id": "pct16"},
        places="precincts",
    )


def census_incomes(state: str, year: int, progress: Progress = silent, by_hand: Sequence[File] = ()) -> Data:
    """One year of a state's ACS person records, with the PUMA shapes of the matching vintage."""
    if state not in STATE_CODES or year < FIRST_YEAR:
        raise InputError(f"Choose a state by its postal code, and a year from {FIRST_YEAR} on.")
    base, code = os.environ.get("LATENT_ATLAS_CENSUS_MIRROR", CENSUS_BASE), STATE_CODES[state]
    survey = "experimental/2020/data/pums" if year == 2020 else f"data/pums/{year}"
    edition, vintage = (2020, 20) if year >= FIRST_YEAR_OF_2020_PUMAS else (2019, 10)
    remotes = [
        Remote(f"{base}/programs-surveys/acs/{survey}/1-Year/csv_p{state.lower()}.zip", _whole_zip),
        Remote(f"{base}/geo/tiger/GENZ{edition}/shp/cb_{edition}_{code}_puma{vintage}_500k.zip", _whole_zip),
    ]
    contents = _fetch_all(remotes, progress, by_hand)
    files = {
        part: File(remote.name, content)
        for part, remote, content in zip(("table", "shapes"), remotes, contents, strict=True)
    }
    return Data(
        files, f"Personal incomes in {state}, {year}", "US Census Bureau, American Community Survey.", places="areas"
    )
