"""Tables of any size, format and columns, looked at on the driver. Traces and trips stand on them."""
