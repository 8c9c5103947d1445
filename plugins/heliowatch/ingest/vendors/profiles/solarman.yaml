# Also Deye's, Sofar's and others' portals. `System Time` is the inverter's own clock.
name: Solarman
match: \bUpdated Time\b.*\bPV1\b
columns:
  Updated Time: timestamp
  SN: device
