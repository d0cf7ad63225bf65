"""Text, small tables, exports and the limits on size."""

import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest

from bayespop import InputError
from bayespop.inputs import text
from bayespop.inputs.export import write_table
from bayespop.inputs.formats import table, workbooks
from bayespop.inputs.plain import read_table


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_is_decoded(tmp_path, encoding):
    (tmp_path / "a").write_bytes("kön – år\r\n1\r2\n".encode(encoding))
    assert text.read_text(tmp_path / "a") == "kön – år\n1\n2\n"


def test_a_small_table_is_tidied(tmp_path):
    (tmp_path / "a").write_text(
        "Official projection\n\n Year ;Variant;Mean  TFR\n2030;low;1,5\n\n2040;high;..\nSource: none\n"
    )
    expected = pd.DataFrame({"year": [2030, 2040], "variant": ["low", "high"], "mean tfr": [1.5, None]})
    pd.testing.assert_frame_equal(read_table(tmp_path / "a"), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "It is empty"),
        (b"1,2,3\n4,5,6\n7,8,9\n", "no row of headings"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not plain text"),
        (b"<!DOCTYPE html><p>Log in", "web page"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
        (b'{"value": [1', "not a JSON-stat dataset"),
        (b'year,n\n2000,"1\n' + b"2001,2\n" * 30, "line 2: a quotation mark"),
    ],
)
def test_what_is_not_a_table_is_refused(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "a")


def test_labels_never_become_formulas(tmp_path):
    frame = pd.DataFrame({"=name": ["=1+1", "@x", "-14 years", "#N/A"], "n": [-1, 2, 3, 4]})
    write_table(frame, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "'=name,n\n'=1+1,-1\n'@x,2\n'-14 years,3\n#N/A,4\n"
    write_table(frame, tmp_path / "a.xlsx")
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"]} == {"s"}
    for name in ("a.csv", "a.xlsx"):
        assert read_table(tmp_path / name)["=name"].tolist() == frame["=name"].tolist()


@pytest.mark.parametrize(
    ("module", "limit", "name", "message"),
    [
        (text, "MAX_FILE_BYTES", "a.csv", "larger than the limit"),
        (text, "MAX_FILE_BYTES", "a.gz", "unpacks to more than the limit"),
        (workbooks, "MAX_UNPACKED_BYTES", "a.xlsx", "unpacks to more than the limit"),
        (table, "MAX_CELLS", "a.csv", "limit of 100 cells"),
        (table, "MAX_CELLS", "a.xlsx", "limit of 100 cells"),
    ],
)
def test_limits(tmp_path, monkeypatch, module, limit, name, message):
    for suffix in ("csv", "xlsx"):
        write_table(pd.DataFrame({"year": range(1900, 2000), "n": 1}), tmp_path / f"a.{suffix}")
    (tmp_path / "a.gz").write_bytes(gzip.compress((tmp_path / "a.csv").read_bytes()))
    assert len(read_table(tmp_path / name)) == 100
    # The gzip file itself is allowed, but not what it holds.
    monkeypatch.setattr(module, limit, (tmp_path / name).stat().st_size if name == "a.gz" else 100)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / name)


def test_a_workbook_that_unpacks_to_gigabytes_is_not_opened(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as book:
        book.writestr("xl/worksheets/sheet1.xml", "<worksheet/>")
        book.filelist[0].file_size = 3 * 2**30
    with pytest.raises(InputError, match="unpacks to more than the limit of 500 MB"):
        read_table(tmp_path / "a.xlsx")


def test_a_sparse_dataset_of_vast_size_is_not_laid_out(tmp_path):
    axis = f'{{"category": {{"index": {list(range(2000))}}}}}'
    (tmp_path / "a").write_text(f'{{"id": ["a", "a", "a"], "dimension": {{"a": {axis}}}, "value": {{}}}}')
    with pytest.raises(InputError, match="20,000,000 cells"):
        read_table(tmp_path / "a")
