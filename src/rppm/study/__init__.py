"""What notebooks and figure scripts import. The solver never does."""
