"""Each command for one city: read, call, check, write."""
