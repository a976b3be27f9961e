def pytest_collection_modifyitems(items):
    """Start with the slowest files, lest one worker be left with them at the end."""
    slowest = ("test_package.py", "test_docs.py")
    items.sort(key=lambda item: item.path.name not in slowest)
