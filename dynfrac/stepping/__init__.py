"""States, the interface and registry of schemes, the time loop, its ledger and its limits."""
