import gzip

import pytest

import bayespop as bp
from bayespop.inputs.importing import import_tables
from bayespop.inputs.options import Options


def pack(folder):
    for path in list(folder.glob("*.csv")):
        path.with_suffix(".csv.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    return folder


@pytest.mark.parametrize(("rows", "breaks"), [("", ()), ("1990,A census\n", (1990,))])
def test_a_folder_of_gzipped_tables_opens_where_it_lies(denmark, rows, breaks):
    (denmark / "breaks.csv").write_text(f"year,note\n{rows}")
    plain = bp.read_data(denmark)
    packed = bp.read_data(pack(denmark))
    assert packed.equals(plain)
    assert packed.breaks == breaks


def test_imported_rates_take_the_place_of_gzipped_births(denmark, tmp_path):
    expected = bp.read_data(denmark)
    rates = (denmark / "fertility_rates.csv").rename(tmp_path / "rates.csv")
    (2 * expected.births).to_dataframe().to_csv(denmark / "births.csv")
    import_tables(pack(denmark), {"fertility_rates": rates}, Options())
    assert bp.read_data(denmark).equals(expected)


def test_the_uns_qatar_opens(shared):
    qatar = bp.read_data(shared / "world" / "qatar")
    assert qatar.population.isel(year=-1).sel(age=slice(80, None)).sum() == 4_623
