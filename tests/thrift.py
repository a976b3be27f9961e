"""Settings that spare a test's cluster the work that no test looks at."""

import sys

THRIFTY_DASK = {
    # A worker that is forked, even in place of a killed one, need not import everything again.
    "distributed.worker.multiprocessing-method": "forkserver"
    if sys.platform == "linux"
    else "spawn",
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}
