"""Kinds of file, whatever they hold: archives, text, Parquet, workbooks and maps."""
