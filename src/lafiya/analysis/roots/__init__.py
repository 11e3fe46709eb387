"""Which roots of a linearised model are unstable, with delays or a fractional order or neither."""
