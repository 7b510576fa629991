import signal

# A shell's & makes a process and all its children ignore Ctrl-C, which several tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)
