"""Numbers in, numbers out: the operators and the compiled cores."""
