import csv
import io
from datetime import date

from heliowatch.pipeline.queries.export import write_csv


def test_text_is_never_a_formula_and_numbers_stay_numbers():
    cells = ["=1+1", " =1", "+A1", "-A1", "@SUM(A1)", 'a,"b"', -1.5, float("nan"), None, date.min]
    file = io.StringIO()
    write_csv(({"n": 0, "cell": cell} for cell in cells), ["n", "cell"], file)
    assert [row["cell"] for row in csv.DictReader(io.StringIO(file.getvalue()))] == [
        *("'=1+1", "' =1", "'+A1", "'-A1", "'@SUM(A1)"),
        *('a,"b"', "-1.5", "", "", "0001-01-01"),
    ]
