"""One description of an experiment, behind both the flags and the keys of a sweep file."""
