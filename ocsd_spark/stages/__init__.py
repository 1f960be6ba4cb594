"""The Spark stages: DataFrames in, DataFrames out. None sees a path or builds a session."""
