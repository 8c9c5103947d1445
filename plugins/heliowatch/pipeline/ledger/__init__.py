"""The one place from which every page, message, report and export reads losses.

`amounts` says what each incident has cost, as it was reviewed. `bookings` divides that among its
inverter-days. Nothing is stored twice, so a review or a rescan shows everywhere at once.
"""
