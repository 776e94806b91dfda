"""The laws of a deal's co-terminal swap rates, from which `grid/functional` builds a Markov-functional model."""
