"""Three ways to bound the full model's price: the grid's martingale, a regression's, and nested simulation."""
