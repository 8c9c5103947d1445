# The API's equipment data states no units.
name: SolarEdge equipment data
match: totalActivePower.*(dcVoltage|totalEnergy)|(dcVoltage|totalEnergy).*totalActivePower
columns:
  totalActivePower: power_ac W
  totalEnergy: energy_counter Wh
  temperature: temp_inverter
  L\dData\.acCurrent: current_ac
  L\dData\.acVoltage: voltage_ac
  L\dData\.acFrequency: frequency
  powerLimit: power_limit %
  operationMode: null
  L\dData\..*|vL\w+: null
