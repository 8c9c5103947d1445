# The API's site energy and its details, as records.py heads them.
name: SolarEdge site energy
match: (?-i:^date\t(energy \(Wh\)$|energyDetails ))
columns:
  energy(Details Production)? \(\w+\): energy_interval
  energyDetails .*: null
