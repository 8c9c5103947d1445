# A hybrid inverter: its own output includes the battery, so the PV power is what is judged.
name: GivEnergy API
match: \bpower\.solar\.power\b
columns:
  power\.solar\.power: power_ac W
  power\.solar\.arrays\.\d+\.power: power_dc_# W
  power\.solar\.arrays\.\d+\.voltage: voltage_dc_#
  power\.solar\.arrays\.\d+\.current: current_dc_#
  power\.inverter\.temperature: temp_inverter C
  total\.solar: energy_counter kWh
  \w+\..*: null
