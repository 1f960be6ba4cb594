"""What a cell or a header means: names, numbers, times, flags and positions."""
