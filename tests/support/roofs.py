"""A few simulated roofs under one sky."""

from heliowatch.simulation import AC_ONLY, MADRID, make_plant, simulate

PLANES = [(30, 180), (20, 120), (35, 235), (15, 180), (40, 160)]


def roofs(first, days, faults=None, count=5, km=0.05, region=MADRID, **options):
    """`faults` are by the roof's number. fleet.yaml knows no tilt or azimuth."""
    found = []
    for n, (tilt, azimuth) in enumerate(PLANES[:count]):
        plant = make_plant(
            1,
            id=f"roof{n}",
            site=region.moved(0, km * n),
            dc_kw=6,
            planes=[(tilt, (azimuth + 180 * (region.latitude < 0)) % 360)],
        )
        own = {"signals": AC_ONLY, "faults": (faults or {}).get(n, ()), **options}
        found.append(simulate(plant, first, days, region=region, **own))
        plant.inverters[0] = plant.inverters[0].model_copy(update={"tilt": None, "azimuth": None})
    return found
