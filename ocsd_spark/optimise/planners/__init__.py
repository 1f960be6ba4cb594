"""The ways to make a whole plan, and the refusal of terms that none can meet."""
