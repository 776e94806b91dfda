"""The Markov factor X(t) and the map (t, X) → forwards."""
