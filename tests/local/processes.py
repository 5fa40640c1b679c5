import time
from contextlib import suppress

import psutil


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def all_gone(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def listening_hosts(pid):
    sockets = psutil.Process(pid).net_connections()
    return [s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN]
