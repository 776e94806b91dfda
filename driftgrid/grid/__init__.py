"""The grid engine: backward induction on a mesh of the Markov factor."""
