# The built-in fault taxonomy. docs/logbook.md describes the format.
# In a clause, the first rule that fits gives the kind, and likewise the cause, so exceptions stand
# first. Planned work silences warnings: where a word is in doubt, it must not mean that.

- kind: fault
  words: [unplanned, unscheduled, not planned, not scheduled, update failed, upgrade failed,
          ungeplant*, nicht geplant, no programad*]
- {words: [corrective, emergency maintenance, back in service, correctivo], kind: repair}
- {words: [service call*, called service], kind: note}
- kind: planned
  words: [planned, scheduled, preventive, preventative, shutdown for, firmware update,
          firmware upgrade, annual maintenance, routine maintenance, geplant*, programad*,
          preventivo]
- kind: healthy
  words: [false alarm, false warning, no fault, no faults, nothing found, healthy, fehlalarm]
- {words: [new normal, repower*, decommission*], kind: new_normal}
- kind: fault
  words: [fault, faults, faulty, fail*, error*, defect*, blown, broken, damage*, burnt, trip, trips,
          tripp*, outage*, out of service, störung*, fehler*, "*ausfall", ausgefallen, defekt*,
          außer betrieb, avería*, fallo*, fuera de servicio]
- kind: repair
  words: [repair*, replac*, fixed, mended, resolved, restart*, reset, rewired, reconnect*, swapped,
          restored, fault cleared, calibrat*, recalibrat*, reparat*, repariert, behoben, "*tausch*",
          reparad*, reparación, sustitu*, sensor clean*, cleaned sensor*, pyranometer clean*,
          cleaned pyranometer*, fan clean*, cleaned fan*, filter clean*, cleaned filter*,
          heat sink clean*]
- {words: [clean*, wash*, snow remov*, snow cleared, "*reinig*", limpieza, lavado], kind: cleaning}
- {words: [maintenance, service, servicing, for inspection, wartung*, mantenimiento], kind: planned}
- {words: [down, offline, stopped], kind: fault}
- kind: note
  words: [inspect*, visit*, note, meter reading, mow*, grass, vegetation, audit, inspektion]

- {words: [wind stow, stow, stowed, stowing, sturmstellung], cause: wind_stow, severity: 1}
- cause: tracker_fault
  severity: 2
  words: [tracker fault, tracker row*, tracker motor*, tracker controller*, tracker stall*,
          tracker stuck, stalled, slew drive*, nachführ*, seguidor*]
- cause: meter_mismatch
  severity: 3
  words: [meter mismatch, meter fault, meter error, revenue meter, zählerfehler]
- cause: sensor_fault
  severity: 1
  words: [sensor*, pyranometer*, reference cell, weather station]
- cause: data_gap
  severity: 1
  words: [data gap, no data, logger, datalogger, communication*, comms, network, modem, router,
          frozen, scada, kommunikation*]
- cause: grid_outage
  severity: 1
  words: [grid outage, grid fail*, grid fault, grid loss, grid down, power cut, blackout,
          netzausfall, stromausfall, apagón]
- cause: curtailment
  severity: 1
  words: [curtail*, export limit*, grid operator, setpoint, redispatch, abregelung]
- {words: [heat wave, heatwave, hot weather], cause: heat, severity: 1}
- cause: overheating
  severity: 3
  words: [overheat*, overtemp*, over temp*, high temp*, thermal, fan, fans, cooling, heat sink,
          lüfter*, übertemperatur]
- {words: [snow*, ice, frost, schnee*, nieve], cause: snow, severity: 1}
- {words: [humid*, condensation, damp, dew, moisture, feucht*], cause: humidity, severity: 1}
- {words: [heat], cause: heat, severity: 1}
- cause: soiling
  severity: 2
  words: [soil*, dust*, dirt*, pollen, droppings, verschmutz*, suciedad]
- {words: [shading, shade, shadow*, verschatt*, sombra*], cause: shading, severity: 2}
- {words: [conversion loss, efficiency, wirkungsgrad], cause: conversion_loss, severity: 2}
- {words: [anomal*, hunting], cause: anomaly, severity: 2}
- {words: [voltage loss, bypass, diode*, shorted], cause: voltage_loss, severity: 2}
- {words: [string*, dc fuse*, connector*, combiner, strang*], cause: string_loss, severity: 3}
- {words: [derat*, power limit*, power reduc*], cause: derating, severity: 3}
- cause: underperformance
  severity: 2
  words: [underperform*, low output, low yield, low production, degrad*, minderertrag]
- cause: outage
  severity: 4
  words: [outage*, trip, trips, tripp*, shutdown, shut down, down, offline, stopped, no output,
          no production, arc, breaker, ground fault, earth fault, insulation, isolation,
          switch open, overvoltage, undervoltage, igbt, inverter fail*, out of service, ausfall,
          ausgefallen, außer betrieb, stillstand, parada, fuera de servicio]
- {words: [fuse*], cause: string_loss, severity: 3}
