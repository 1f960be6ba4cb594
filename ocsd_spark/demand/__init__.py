"""From the stays, trips and marks that `extract` saved to charging events. Plain tables, and no Spark."""
