# An example fleet. `heliowatch init FOLDER` writes one for your own exports.
# Relative paths start at this file. Only `plants` is required.

storage: lake # samples, models and incidents: a folder, or a URL such as s3://bucket/heliowatch
# database: postgresql://heliowatch:${DB_PASSWORD}@db/heliowatch  # SQLite in `storage` by default
retrain_every: 7 # days

alerts: # sent by the nightly DAG, through Airflow connections
  - {channel: email, to: [ops@example.org], conn_id: smtp_default, min_severity: 2}
  # - {channel: slack, conn_id: slack_default}

plants:
  - id: north-field
    latitude: 40.41
    longitude: -3.70
    timezone: Europe/Madrid # its days are counted in this zone
    tariff: 0.08 # per kWh, to put a price on losses
    currency: EUR
    # logbook: logbook.csv  # faults, repairs, cleanings and planned work

    # `id` is the device's name in the exports, and `dc_kw` the rating of its modules.
    # The rest is optional, and sharpens what is expected of it.
    inverters:
      - {id: inv01, dc_kw: 120, ac_kw: 100, tilt: 30, azimuth: 180, gamma_pdc: -0.0038, sensor: mast}
      - {id: inv02, dc_kw: 120, ac_kw: 100, tilt: 30, azimuth: 180}
      - {id: inv03, dc_kw: 60, tracker: {max_angle: 55}}

    # `heliowatch read FILE` shows how a file is understood. See docs/data-formats.md.
    sources:
      # Canonical columns, plain headers and known vendors need no more than a path.
      - path: exports/*.parquet

      # One row per device and time, under the logger's own headers.
      - path: logger/*.csv
        columns: {timestamp: Time, device: Unit, power_ac: Pac}
        units: {power_ac: W}
        timezone: UTC # of times without an offset; the plant's by default
        # stamps: end  # a time marks the end of its interval
        # day_first: true  # 01/02 is the first of February
        # clock_shifts: [{since: 2025-03-04, minutes: -60}]  # the clock ran an hour ahead

      # Devices side by side. One with weather alone is a sensor, and needs no entry above.
      - path: mast/*.csv
        columns: {timestamp: Time}
        devices:
          mast: {poa_global: POA, temp_air: Tamb}
