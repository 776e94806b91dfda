"""Pietersz, Pelsser and van Regenmortel (2004): Fast drift-approximated pricing in the BGM model."""
