# The logger's program chooses the headers, so most are left to the plain words.
name: Campbell TOA5
match: ^TOA5\b
stamps: end
columns:
  P(anel)?_?Temp.*|.*_(Std|Max|Min|TMx|TMn|SMM|Daily)|Batt.*|RECORD: null
