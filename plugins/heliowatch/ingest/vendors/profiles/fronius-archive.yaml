# The channels of the Solar API's archive. Each energy is that of the time span before its time.
name: Fronius archive
match: \bEnergyReal_WAC_Sum_Produced\b.*\bTimeSpanInSec\b|\bPowerReal_PAC_Sum\b
stamps: end
columns:
  PowerReal_PAC_Sum: power_ac W
  EnergyReal_WAC_Sum_Produced: energy_interval Wh
  Current_DC_String_\d+: current_dc_#
  Voltage_DC_String_\d+: voltage_dc_#
  Current_AC_Phase_\d: current_ac
  Voltage_AC_Phase_\d: voltage_ac
  Temperature_Powerstage: temp_inverter C
  Radiation: poa_global W/m2
  \w+_\w+: null
