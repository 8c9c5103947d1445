from heliowatch.fleet.neighbours import PlantIndex
from heliowatch.simulation import MADRID, Site, make_plant


def at(km, inverters=1):
    return make_plant(inverters, id=f"km{km}", site=MADRID.moved(0, km))


def near(plants, max_km=15):
    return [plant.id for plant in PlantIndex(plants, max_km).near(plants[0])]


def test_neighbours_lie_within_the_distance_and_may_be_of_any_size():
    assert near([at(0), at(15.2), at(-14.8, inverters=5), at(3)]) == ["km3", "km-14.8"]


def test_only_the_nearest_eight_are_candidates():
    assert near([at(km) for km in range(12)]) == [f"km{km}" for km in range(1, 9)]


def test_a_distance_of_zero_turns_off_even_those_on_the_same_roof():
    plants = [make_plant(1, id=name) for name in "ab"]
    assert (near(plants), near(plants, max_km=0)) == (["b"], [])


def test_a_plant_of_several_inverters_needs_none():
    assert near([at(0, inverters=2), at(1)]) == []


def test_the_order_of_the_plants_does_not_break_ties():
    own, *others = [make_plant(1, id=f"p{n:02}") for n in range(30)]
    assert near([own, *others]) == near([own, *reversed(others)])
    assert len(near([own, *others])) == 8


def test_the_date_line_divides_no_neighbours():
    sites = Site(-16.8, 179.99, "Pacific/Fiji"), Site(-16.8, -179.99, "Pacific/Fiji")
    assert near([make_plant(1, id=str(n), site=site) for n, site in enumerate(sites)]) == ["1"]
