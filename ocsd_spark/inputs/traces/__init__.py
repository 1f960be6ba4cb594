"""GPS traces: learn their layout from samples, and then read them on Spark."""
