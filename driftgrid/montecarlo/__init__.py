"""The full LIBOR market model, by simulation."""
