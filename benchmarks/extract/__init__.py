"""`ocsd extract` against its peers, as whole processes on the same files."""
