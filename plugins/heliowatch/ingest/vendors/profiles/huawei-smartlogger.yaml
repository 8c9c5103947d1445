name: Huawei SmartLogger
match: '(?m)^#\w+ ESN:'
block: '#(?P<device>\w+) ESN:.*'
year_first: true
columns:
  Pac: power_ac kW
  Temp: temp_inverter C
  Eac: null
