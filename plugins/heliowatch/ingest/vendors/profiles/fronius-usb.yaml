# The log that an inverter writes to a USB stick.
name: Fronius USB log
match: \bInverter No\.\t.*\bPeriode? ?\[s\]
stamps: end
columns:
  Energy( positive?)? ?\[Ws\]: energy_interval
