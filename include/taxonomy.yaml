# What your logbooks' codes and words mean. heliowatch reads this file from beside fleet.yaml, and
# tries its rules before the built-in ones, which know everyday words such as "tripped", "string
# fuse", "washed" and "planned". See docs/logbook.md.
#
#   words     codes, words or phrases, in any letter case; a star stands for more letters
#   kind      fault, repair, cleaning, planned, healthy, new_normal, or note (ignored)
#   cause     one of those in docs/incidents.md, such as outage, string_loss or soiling
#   severity  1 watch, 2 plan a visit, 3 act this week, 4 act today
#
# Replace these examples with your inverters' codes.

- {words: [AC switch open, DC ground fault], cause: outage, severity: 4}
- {words: [thermal derating], cause: overheating, severity: 2}
- {words: [IV curve*, thermograph*], kind: planned}
