"""Made-up plants with known faults, for the demo, the tests and the benchmarks."""

from heliowatch.simulation.components import lay_out
from heliowatch.simulation.faults import KINDS, Fault, random_faults
from heliowatch.simulation.files import write_exports, write_fleet
from heliowatch.simulation.plants import GREENSBORO, MADRID, SYDNEY, WINDSOR, Site, make_plant
from heliowatch.simulation.result import Simulation
from heliowatch.simulation.run import AC_ONLY, ALL_SIGNALS, NO_SENSOR, simulate

__all__ = [
    "AC_ONLY",
    "ALL_SIGNALS",
    "GREENSBORO",
    "KINDS",
    "MADRID",
    "NO_SENSOR",
    "SYDNEY",
    "WINDSOR",
    "Fault",
    "Simulation",
    "Site",
    "lay_out",
    "make_plant",
    "random_faults",
    "simulate",
    "write_exports",
    "write_fleet",
]
