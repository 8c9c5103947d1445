# The day stands once, as `Datum=yymmdd`, and the rows have only the time.
name: meteocontrol WEB'log
match: (?s)^\[info\].*\[messung\]
extends: meteocontrol
stamps: end
columns:
  Adresse: device
