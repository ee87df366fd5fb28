import signal

# A shell ignores SIGINT in its background jobs, where the tests of Ctrl-C would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)
