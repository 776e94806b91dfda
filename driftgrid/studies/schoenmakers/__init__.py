"""Schoenmakers (2005): Robust Libor modelling and pricing of derivative products."""
