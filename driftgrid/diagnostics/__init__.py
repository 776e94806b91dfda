"""How far a grid price is from the full model's."""
