"""The short results that commands end with."""
