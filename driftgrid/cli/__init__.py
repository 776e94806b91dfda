"""The `driftgrid` command."""
