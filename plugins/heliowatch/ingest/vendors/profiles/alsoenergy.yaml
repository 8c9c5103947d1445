# Each header is "device, register".
name: AlsoEnergy
match: (?m)^(?=.*\bTimestamp\b).*, (KW|KwAC|Sun2?|TempF)(\t|$)
day_first: false
columns:
  (?P<device>.*(meter|elkor|acuvim|shark).*), KW(AC)?: power_ac meter
  (?P<device>.+), KW(AC)?: power_ac
  (?P<device>.+), KWDC: power_dc
  (?P<device>(?!.*POA).*GHI.*), Sun: ghi
  (?P<device>.+), Sun: poa_global
  (?P<device>.+), Sun2: ghi
  (?P<device>.+), TempF: temp_air F
  (?P<device>.+), Temp\d: temp_module F
  (?P<device>.+), WindSpeed: wind_speed mph
