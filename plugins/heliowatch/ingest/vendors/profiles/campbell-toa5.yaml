# The logger's program chooses the headers, so most are left to the plain words.
name: Campbell TOA5
match: ^TOA5\b
stamps: end
columns:
  P(anel)?_?Temp.*|.*_(Std|Max|Min|TMx|TMn|SMM|Daily)|Batt.*|RECORD: null
  AirTC(_Avg)?: temp_air C
  AirTF(_Avg)?: temp_air F
  SlrW(_Avg)?: ghi W/m2
  SlrkW(_Avg)?: ghi kW/m2
