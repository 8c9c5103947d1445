name: Enphase Enlighten
match: Date/Time\W+(.*\W)?Energy Produced
day_first: false
columns:
  Energy Produced.*: energy_interval Wh
