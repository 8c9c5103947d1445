# Each inverter's columns begin with INV, its number. No unit is stated.
name: Solar-Log
match: \bINV\tPac\tDaySum\b
columns:
  Pac: power_ac W
  DaySum: energy_counter Wh
  Pdc\d*: power_dc_# W
  Idc\d*: current_dc_# mA
  Udc\d*: voltage_dc_#
  Iac\d?: current_ac mA
  Temp: temp_inverter C
