"""NSSDC and TPC, whose 2-byte lengths nothing confirms. `docs/length-repair.md` explains it."""
