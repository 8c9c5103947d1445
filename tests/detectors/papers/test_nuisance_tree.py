from tests.support.detectors import case, day

from heliowatch.simulation import Fault


def test_it_names_snow_on_a_plant_of_another_size_and_passes_a_clear_day():
    plant = case(1, days=2, weather="clear", faults=[Fault("snow", "", day(1))])
    clear, snowy = plant.scores("nuisance_tree_published").daily["snow_share"]
    assert clear < 0.05
    assert snowy > 0.5
