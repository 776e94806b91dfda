"""`python -m driftgrid`."""

from driftgrid.cli.main import main

main()
