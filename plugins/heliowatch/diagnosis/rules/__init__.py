"""One rule for each kind of symptom. Each reads the `Case` and writes to its ledger."""
