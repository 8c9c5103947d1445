import pytest
from tests.support.desk import Desk

from heliowatch.util.errors import HeliowatchError


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"budget": {"energy_kwh": [1] * 11}}, "energy_kwh.*12"),
        ({"tariffs": [{"since": "2024-01-01", "price": p} for p in (1, 2)]}, "begin on 2024-01-01"),
        ({"contract": {"availability": 99}}, "availability"),
        ({"contract": {"min_irradiance": 72}}, "min_irradiance.*multiple of 5"),
    ],
)
def test_a_mistake_in_the_contract_is_named(tmp_path, keys, message):
    desk = Desk(tmp_path)
    desk.keys["plants"][0] |= keys
    with pytest.raises(HeliowatchError, match=f"fleet.yaml.*{message}"):
        desk.configure()
