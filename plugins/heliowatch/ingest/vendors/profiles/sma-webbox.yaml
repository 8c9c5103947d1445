name: SMA Sunny WebBox
match: (?!)  # only its XML shows it
extends: SMA web UI
columns:
  Power|Pac|Leistung: power_ac W
  Total yield|E-Total|Gesamtertrag: energy_counter kWh
  DC power input ?\[\w\]|\w\.Ms\.Watt: power_dc_# W
  DC voltage input ?\[\w\]|\w\.Ms\.Vol: voltage_dc_#
  DC current input ?\[\w\]|\w\.Ms\.Amp: current_dc_#
  Ipv|Iac.*|.*Soll: null
