name: Huawei FusionSolar API
match: dataItemMap\.
columns:
  collectTime: timestamp
  dataItemMap\.temperature: temp_inverter
  dataItemMap\.mppt_power: power_dc
  dataItemMap\.elec_freq: frequency
  dataItemMap\.run_state: null
  dataItemMap\.total_cap: energy_counter
  dataItemMap\.(inverter_?power|product_power): energy_interval
