# The abbreviations and units of meteocontrol's import specification, which VCOM and Sungrow's
# loggers share. A sensor's `T` may be of the air or of a module, so it is left out.
name: meteocontrol
match: (?-i:\bE_INT\b.*\b(P_AC|E_DAY|E_TOTAL)\b|\b(P_AC|E_DAY|E_TOTAL)\b.*\bE_INT\b)
columns:
  P_AC: power_ac W
  P_AC[123]: power_ac_# W
  P_DC: power_dc W
  P_DC\d+: power_dc_# W
  U_DC: voltage_dc
  U_DC\d+: voltage_dc_#
  I_DC: current_dc
  I_DC\d+: current_dc_#
  U_AC: voltage_ac
  U_AC[123]: voltage_ac phase
  I_AC: current_ac
  I_AC[123]: current_ac phase
  F_AC[123]?: frequency
  COS_PHI: power_factor
  R_ISO: insulation_resistance kOhm
  PC: power_limit %
  STATE1?|S: status
  T_WR\d*: temp_inverter C
  E_INT: energy_interval kWh
  E_TOTAL: energy_counter kWh
  E_DAY: energy_counter kWh daily
  SRAD\d*|G_M\d*: poa_global W/m2
  G_H\d*: ghi W/m2
  E_AT\d*|T_U\d*: temp_air C
  T_M\d*: temp_module C
  E_W_S\d*|W_V\d*: wind_speed m/s
  E_W_D\d*: wind_direction
  E_AH_REL\d*: relative_humidity
  E_RF_DIF\d*: rainfall mm
  (?-i:[A-Z\d_]+): null
