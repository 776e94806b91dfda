"""Upper bounds by nested simulation."""
