"""Small invented files that stand for more than any machine holds."""

import io
import json
import subprocess
import sys

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest

from latent_atlas.tables.files import File, zipped
from latent_atlas.tables.table import read_table

CELL = (
    '<table:table-cell office:value-type="string" table:number-columns-repeated="{}">'
    "<text:p>{}</text:p></table:table-cell>"
)
ROW = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'


def ods(*rows):
    content = (
        f"<office:document-content><office:body><office:spreadsheet><table:table table:name='One'>{''.join(rows)}"
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = b"application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": b"<manifest/>", "content.xml": content.encode()})


def as_parquet(columns, **details):
    buffer = io.BytesIO()
    parquet.write_table(pa.table(columns), buffer, compression="zstd", **details)
    return buffer.getvalue()


def repeated_text(rows=1_000_000):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), ["x" * 100_000])


def excel_with_one_long_text():
    buffer = io.BytesIO()
    openpyxl.Workbook().save(buffer)
    file, rows = File("a.xlsx", buffer.getvalue()), ("<row>" + '<c t="s"><v>0</v></c>' * 100 + "</row>") * 2000
    return zipped(
        {name: file.unpacked(name).content for name in file.members()}
        | {
            "xl/sharedStrings.xml": f"<sst><si><t>{'x' * 32_000}</t></si></sst>".encode(),
            "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>".encode(),
        }
    )


def topology():
    shape = {"type": "Polygon", "arcs": [[0, -1] * 20_000]}
    return json.dumps({"type": "Topology", "objects": {"a": shape}, "arcs": [[[n, n % 7] for n in range(20_000)]]})


def scattered_properties():
    features = [{"type": "Feature", "properties": {f"key{n}": 1}, "geometry": None} for n in range(40_000)]
    return json.dumps({"type": "FeatureCollection", "features": features})


FILES = {
    "rows.ods": (lambda: ods(ROW.format(1_000_000, CELL.format(1000, "x"))), "too large"),
    "text.ods": (lambda: ods(ROW.format(1_000_000, CELL.format(2, "x" * 5000))), "too large"),
    "spaces.ods": (lambda: ods(ROW.format(3, CELL.format(2, '<text:s text:c="2000000000"/>'))), "too large"),
    "shared.xlsx": (excel_with_one_long_text, "too large"),
    "coded.parquet": (lambda: as_parquet({"a": repeated_text()}, store_schema=False), "too large"),
    "categories.parquet": (lambda: as_parquet({"a": repeated_text()}), "too large"),
    "arcs.topojson": (lambda: topology().encode(), "too large"),
    "keys.geojson": (lambda: scattered_properties().encode(), "too large"),
    "deep.geojson": (lambda: b'{"type": "Feature", "a":' + b"[" * 200_000, "nested too deeply"),
    "run.zip": (lambda: zipped({"run.json": b"[" * 200_000}), "damaged"),
}

UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
from pathlib import Path
from inference import InputError
from latent_atlas.analysis.inputs import table_of
from latent_atlas.runs import archive
from latent_atlas.tables.files import File
from latent_atlas.tables.roles import Reading
for file in map(File.open, map(Path, sys.argv[1:])):
    try:
        archive.load(file) if file.name == "run.zip" else table_of(file, Reading())
    except InputError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on memory")
def test_each_is_refused_by_name_within_four_gigabytes(tmp_path):
    for name, (make, _) in FILES.items():
        (tmp_path / name).write_bytes(make())
    paths = [tmp_path / name for name in FILES]
    said = subprocess.run([sys.executable, "-c", UNDER_A_CAP, *paths], capture_output=True, text=True, check=True)
    for line, (name, (_, cause)) in zip(said.stdout.splitlines(), FILES.items(), strict=True):
        assert line.startswith(name)
        assert cause in line


def test_text_that_shares_its_beginnings_is_counted_in_full(monkeypatch):
    coding = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
    file = File("a.parquet", as_parquet({"a": ["x" * 1000] * 2000}, **coding))
    assert len(read_table(file).frame) == 2000
    monkeypatch.setattr("latent_atlas.tables.limits.EXPANDED_BYTES", 1_000_000)
    with pytest.raises(ValueError, match="too large"):
        read_table(file)


def test_the_blank_repeats_that_pad_a_real_sheet_are_free_and_filled_ones_are_read():
    blank = '<table:table-cell table:number-columns-repeated="16000"/>'
    header = ROW.format(1, CELL.format(1, "a") + CELL.format(1, "b") + blank)
    file = File("a.ods", ods(header, ROW.format(3, CELL.format(2, "7") + blank), ROW.format(1_048_000, blank)))
    assert read_table(file).frame.to_dict("list") == {"a": ["7"] * 3, "b": ["7"] * 3}


def test_a_nested_column_is_never_loaded():
    lists = pa.ListArray.from_arrays([0, 500_000, 1_000_000], repeated_text())
    assert read_table(File("a.parquet", as_parquet({"a": [1, 2], "b": lists}, store_schema=False))).columns == ["a"]
