import hashlib
import io

import geopandas
import pandas as pd
import pytest

from latent_atlas import catalogue as analyses
from latent_atlas.analysis.request import Request
from latent_atlas.tables import downloads
from latent_atlas.tables.files import File, zipped
from tests.browser.driver import free_port
from tests.latent_atlas.mirror import mirror, san_francisco
from tests.latent_atlas.samples import csv, geojson, votes
from tests.support import reference

RESULTS = "final-results/001-alameda.csv"


def shapefile(folder, stem, ids, key, crs=4326):
    geopandas.read_file(io.BytesIO(geojson(ids, key=key).content)).to_crs(crs).to_file(folder / f"{stem}.shp")
    return {path.name: path.read_bytes() for path in folder.glob(f"{stem}.*") if path.suffix != ".cpg"}


@pytest.fixture
def counties(tmp_path, monkeypatch):
    """Two simulated counties in the published layout, each in its own coordinate system."""
    files = {}
    for stem, crs in (("001-alameda", 4326), ("003-alpine", 25832)):
        table = votes().rename(columns={"place": "pct16"}).assign(pct16=lambda t, stem=stem: stem[:4] + t["pct16"])
        parts = {
            f"shapefiles/{name}": content
            for name, content in shapefile(tmp_path, stem, table["pct16"], "pct16", crs).items()
        }
        parts[f"final-results/{stem}.csv"] = csv(table).content
        monkeypatch.setitem(
            downloads.CHECKSUMS,
            stem,
            {p[-3:]: hashlib.sha1(b"blob %d\0" % len(c) + c).hexdigest() for p, c in parts.items()},
        )
        files |= parts
    return files


def prepared(name, data):
    return analyses.analysis(name).prepare(Request(name, data))


def test_counties_are_joined_in_one_crs_and_kept(counties, monkeypatch):
    with mirror(counties) as (address, asked):
        monkeypatch.setenv("LATENT_ATLAS_ELECTION_MIRROR", address)
        reports = []
        found = prepared(
            "election", downloads.california(["Alameda", "Alpine"], lambda fraction, _: reports.append(fraction))
        )
        downloads.california(["Alpine"])
    assert len(asked) == 10
    assert reports == sorted(reports)
    assert reports[-1] == 1
    assert found.attributes["county"].value_counts().to_dict() == {"Alameda": 36, "Alpine": 36}
    assert found.geography.centres[:36] == pytest.approx(found.geography.centres[36:], abs=1e-6)


@pytest.mark.parametrize(
    ("fault", "cause"), [("absent", "answered 404"), ("cut", "cut off"), ("altered", "failed its check")]
)
def test_a_failure_names_the_file_and_accepts_it_by_hand(counties, monkeypatch, home, fault, cause):
    good = counties.pop(RESULTS)
    served = counties | {"absent": {}, "cut": {RESULTS: good}, "altered": {RESULTS: good + b" "}}[fault]
    with mirror(served, [RESULTS] * (fault == "cut")) as (address, _):
        monkeypatch.setenv("LATENT_ATLAS_ELECTION_MIRROR", address)
        with pytest.raises(downloads.DownloadFailed, match=f"{cause}. Download it by hand from {address}/{RESULTS}"):
            downloads.california(["Alameda"])
        assert not list(home.glob("downloads/*.csv"))
        assert (
            len(prepared("election", downloads.california(["Alameda"], by_hand=[File("001-alameda.csv", good)])).ids)
            == 36
        )
        with pytest.raises(downloads.DownloadFailed, match="not the file"):
            downloads.california(["Alameda"], by_hand=[File("001-alameda.csv", good[:-9])])


def test_no_network(monkeypatch):
    monkeypatch.setenv("LATENT_ATLAS_CENSUS_MIRROR", f"http://127.0.0.1:{free_port()}")
    with pytest.raises(downloads.DownloadFailed, match=r"csv_pca\.zip .* could not be reached"):
        downloads.census_incomes("CA", 2020)


@pytest.mark.parametrize(
    ("year", "records", "shapes"),
    [
        (2020, "experimental/2020/data/pums/1-Year", "GENZ2019/shp/cb_2019_06_puma10_500k"),
        (2021, "data/pums/2021/1-Year", "GENZ2019/shp/cb_2019_06_puma10_500k"),
        (2022, "data/pums/2022/1-Year", "GENZ2020/shp/cb_2020_06_puma20_500k"),
    ],
)
def test_census_years_get_the_right_addresses_and_vintage(tmp_path, monkeypatch, year, records, shapes):
    rows = pd.DataFrame(
        {
            "SERIALNO": range(40),
            "ST": "06",
            "PUMA": ["00101", "00102"] * 20,
            "ADJINC": 10**6,
            "PWGTP": 9,
            "PINCP": range(1, 41),
        }
    )
    files = {
        f"programs-surveys/acs/{records}/csv_pca.zip": zipped({"psam_p06.csv": csv(rows).content}),
        f"geo/tiger/{shapes}.zip": zipped(shapefile(tmp_path, "cb", ["0600101", "0600102"], "GEOID10", 4269)),
    }
    with mirror(files) as (address, _):
        monkeypatch.setenv("LATENT_ATLAS_CENSUS_MIRROR", address)
        assert prepared("income", downloads.census_incomes("CA", year)).neighbours.shape == (1, 2)


def test_the_real_san_francisco_files_pass_the_shipped_checksums(monkeypatch):
    with mirror(san_francisco(reference("election/original"))) as (address, _):
        monkeypatch.setenv("LATENT_ATLAS_ELECTION_MIRROR", address)
        assert prepared("election", downloads.california(["San Francisco"])).geography.located.sum() == 591
