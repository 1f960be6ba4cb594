"""The nouns that the parts share. No Spark, no Numba."""
