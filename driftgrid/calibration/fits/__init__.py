"""One class for each kind of fit, with its solution, its residuals and its adjoint."""
