# A channel that an inverter has twice, such as DcMs.Amp, is there once for each tracker.
name: SMA web UI
match: Tool WebUI|Metering\.TotWhOut|GridMs\.TotW
device_row: -1
stamps: end
counter_fills_power: true
columns:
  GridMs\.TotW( \(Avg\))?: power_ac W
  Metering\.TotWhOut( \(\w+\))?: energy_counter Wh
  GridMs\.PhV\.phs[ABC]( \(Avg\))?: voltage_ac
  GridMs\.A\.phs[ABC]( \(Avg\))?: current_ac
  DcMs\.Watt(\[\w+\])?( \(Avg\))?: power_dc_# W
  DcMs\.Vol(\[\w+\])?( \(Avg\))?: voltage_dc_#
  DcMs\.Amp(\[\w+\])?( \(Avg\))?: current_dc_#
  GridMs\.Hz( \(Avg\))?: frequency
  Isolation\.LeakRis( \(\w+\))?: insulation_resistance Ohm
  Operation\.Health( \(\w+\))?: status
  Coolsys\.Cab\.TmpVal( \(Avg\))?: temp_inverter
  Env\.(TotInsol|ExInsol)( \(Avg\))?: poa_global
  Env\.TmpVal( \(Avg\))?: temp_air
  Mdul\.TmpVal( \(Avg\))?: temp_module
  '[a-z]+\.[a-z].*': null
