"""Hunter, Jäckel and Joshi (2001): Drift approximations in a forward-rate-based LIBOR market model."""
