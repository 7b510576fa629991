import signal

# A shell's & makes a process and all its children ignore Ctrl-C, which several tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """Start with the longest file, which would else run alone at the end."""
    items.sort(key=lambda item: item.path.name != "test_promises.py")
