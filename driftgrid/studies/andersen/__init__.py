"""Andersen (1999): A simple approach to the pricing of Bermudan swaptions in the multi-factor Libor market model."""
