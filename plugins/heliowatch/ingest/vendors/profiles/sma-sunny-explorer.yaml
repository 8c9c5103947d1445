# Name, type and serial number stand above each device's columns. The headers are translated,
# so the columns are told by the two rows below them: the kind of channel and its unit.
name: SMA Sunny Explorer
match: Version CSV1\|Tool SE|\bCounter\W+Analog\b
device_row: -1
stamps: end
columns:
  .*\nCounter\n[kM]?Wh: energy_counter
  .*\nAnalog\n[kM]?Wh: energy_interval
  .*\nAnalog\n[kM]?W: power_ac
