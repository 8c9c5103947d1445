name: Enphase API
match: \bend_at\b.*\b(enwh|wh_del|powr)\b|\b(enwh|wh_del|powr)\b.*\bend_at\b
stamps: end
columns:
  end_at: timestamp
  powr: power_ac W
  enwh|wh_del: energy_interval Wh
  devices_reporting: null
