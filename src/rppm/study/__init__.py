"""What the experiments and the workflow share. The solver never imports it."""
