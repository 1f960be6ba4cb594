"""The optimal sites with their proof: swaps, Lagrangian bounds and branching."""
