import csv
import io

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from ocsd_spark.spreadsheet import csv_bytes, unguard


def test_formulas_are_guarded_and_negative_numbers_are_not():
    frame = pd.DataFrame({"name": ["=1+1", "深圳", None], "lon": [-122.4, 114.0, 1.5]})
    assert csv_bytes(frame) == "\ufeffname,lon\r\n'=1+1,-122.4\r\n深圳,114.0\r\n,1.5\r\n".encode()


@given(st.lists(st.text("=+-@\t\r\n',;\" a站", max_size=5), min_size=1))
def test_no_cell_starts_a_formula_and_every_cell_can_be_restored(names):
    text = csv_bytes(pd.DataFrame({"name": names, "points": 1})).decode("utf-8-sig")
    cells = [row["name"] for row in csv.DictReader(io.StringIO(text, newline=""))]
    assert not any(cell.startswith(tuple("=+-@\t\r")) for cell in cells)
    assert list(map(unguard, cells)) == names
    as_semicolons = [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=";") for cell in row]
    assert not any(cell.startswith(tuple("=+-@")) for cell in as_semicolons)


def test_a_formula_after_a_semicolon_stays_text():
    assert csv_bytes(pd.DataFrame({"name": ["Gare;=1+1", "a;b"]})).endswith(b"Gare;'=1+1\r\na;b\r\n")
