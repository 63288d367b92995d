import pandas as pd
import pytest

from latent_atlas.income import examples
from latent_atlas.tables.downloads import DownloadFailed
from latent_atlas.tables.files import zipped
from tests.browser.driver import free_port
from tests.latent_atlas.mirror import mirror
from tests.latent_atlas.samples import csv, prepared, shapefile


def test_no_network(monkeypatch):
    monkeypatch.setenv("LATENT_ATLAS_CENSUS_MIRROR", f"http://127.0.0.1:{free_port()}")
    with pytest.raises(DownloadFailed, match=r"csv_pca\.zip .* could not be reached"):
        examples.census_incomes("CA", 2020)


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
        assert prepared("income", examples.census_incomes("CA", year)).neighbours.shape == (1, 2)
