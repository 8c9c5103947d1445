name: GoodWe SEMS
match: \bH ?Total ?\(
columns:
  Temp(eratur[ae]?)? ?\(.*\): temp_inverter
