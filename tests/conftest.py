import gc
import os

# NumPy's pool of threads spins for a tenth of a second in each new interpreter.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# The tests make millions of objects that need no collector, and importing makes a million more.
gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """Start with the slowest files, lest one worker be left with them at the end."""
    slowest = ("test_package.py", "test_docs.py")
    items.sort(key=lambda item: item.path.name not in slowest)


def pytest_collection_finish():
    """Otherwise each full collection visits every module, and in a forked child copies it."""
    gc.freeze()
