"""Beveridge, Denson and Joshi: Comparing discretisations of the LIBOR market model in the spot measure."""
