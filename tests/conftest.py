import signal

# A shell's & makes a process and all its children ignore Ctrl-C, which several tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """Start the longest file first, or one worker would end up running it alone."""
    items.sort(key=lambda item: item.path.name != "test_app_browser.py")
