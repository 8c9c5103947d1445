# The headers of FusionSolar's reports are plain words, in the language of the account.
name: Huawei FusionSolar
match: Manage ?Object|Management Domain|Statistical Period
columns:
  Manage ?Object: device
  Start Time|Statistical Period: timestamp
  Inverter Yield.*: energy_interval
  (Total )?PV Yield.*|Today's yield.*|Total String Capacity.*: null
