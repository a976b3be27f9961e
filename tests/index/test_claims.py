"""A merge's claim lasts as long as its process, on every operating system."""

import subprocess
import sys
import time

from edlsh_store.segments import journal
from edlsh_store.storage.plumbing.process import host


def claim_of(process, place=None):
    return journal.Claim("0" * 16, place or host(), process, int(time.time()), False, (), 0)


def test_a_claim_is_abandoned_as_soon_as_its_process_ends():
    with subprocess.Popen([sys.executable, "-S", "-c", "input()"], stdin=subprocess.PIPE) as child:
        assert not claim_of(child.pid).is_abandoned
        child.communicate(b"\n")
    assert claim_of(child.pid).is_abandoned
    assert not claim_of(child.pid, "another host").is_abandoned


def test_a_claim_of_no_possible_process_is_abandoned():
    assert claim_of(2**31 - 4).is_abandoned
