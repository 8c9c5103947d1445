from hypothesis import given, settings
from hypothesis import strategies as st

from heliowatch.airflow.shards import make_shards
from heliowatch.fleet.neighbours import map_order
from heliowatch.simulation import MADRID, SYDNEY, make_plant


def test_a_small_fleet_is_one_shard():
    assert make_shards({"a": 20, "b": 3}, size=1000, most=1024) == [["a", "b"]]


def test_a_large_plant_gets_a_shard_to_itself():
    shards = make_shards({"a": 10, "big": 35, "b": 10, "c": 10}, size=40, most=1024)
    assert shards == [["big"], ["a", "b", "c"]]


def test_roofs_of_one_town_share_a_shard_whatever_their_order_in_the_fleet():
    roofs = [
        make_plant(1, id=f"{number} {site.timezone}", site=site.moved(number / 10, 0))
        for number in range(3)
        for site in (MADRID, SYDNEY)
    ]
    inverters = {plant.id: 1 for plant in sorted(roofs, key=map_order)}
    shards = make_shards(inverters | {"park": 3}, size=3, most=1024)
    towns = [{name.split()[-1] for name in shard} for shard in shards]
    assert sorted(map(sorted, towns)) == [["Australia/Sydney"], ["Europe/Madrid"], ["park"]]


def test_shards_grow_to_stay_under_the_map_limit():
    shards = make_shards({str(n): 20 for n in range(5000)}, size=50, most=1000)
    assert [len(shard) for shard in shards] == [5] * 1000


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.integers(1, 300), min_size=1), st.integers(1, 500), st.integers(1, 8))
def test_every_plant_is_in_one_shard_and_no_shard_is_empty(counts, size, most):
    inverters = {f"p{n}": count for n, count in enumerate(counts)}
    shards = make_shards(inverters, size, most)
    assert sorted(plant for shard in shards for plant in shard) == sorted(inverters)
    assert all(shards) and len(shards) <= most
