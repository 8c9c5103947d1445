# The inverter's own log. Its temperatures are raw counts.
name: Kostal PIKO
match: \bDC1 U\tDC1 I\tDC1 P\b
columns:
  DC\d U: voltage_dc_#
  DC\d I: current_dc_# mA
  DC\d P: power_dc_# W
  AC\d U: voltage_ac
  AC\d I: current_ac mA
  AC\d P: power_ac_# W
  .* [TSEF]: null
