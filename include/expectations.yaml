# Your own checks on samples, run by Great Expectations after the built-in ones.
# heliowatch reads this file from beside fleet.yaml, or from include/ there. When it changes,
# the stored days are validated again.
#
#   type     any expectation of Great Expectations, by its name in snake_case
#   kwargs   its arguments. A column is a canonical signal, or power_ac_share or power_dc_share:
#            the power over the inverter's dc_kw
#   reason   stored with each value that fails (optional)
#   plants   where it holds; everywhere by default (optional)
#   devices  for which devices; all by default (optional)
#
# Values that fail are rejected, so describe what a sensor cannot have measured. Never describe
# healthy operation: a fault's samples would be rejected too. An expectation of a whole column,
# such as its mean, is run for each device and day, which is slow, and only reports.
#
#   mostly         counts for each device and day. If that share of its values passes, none is
#                  rejected; otherwise all that fail are
#   column_A, column_list
#                  the first column's value is rejected. A device is not checked on a day on which
#                  it lacks one of the columns. Single rows that lack one are skipped too, unless
#                  you set ignore_row_if
#   row_condition  may name any signal but status
expectations:
  - type: expect_column_values_to_be_between
    kwargs: {column: wind_speed, max_value: 60}
    reason: Our anemometers read up to 60 m/s; more is a fault of the wiring.

  - type: expect_column_values_to_not_be_in_set
    kwargs: {column: temp_module, value_set: [85.0]}
    reason: A DS18B20 reports exactly 85 °C after a power cut.
