"""`exdate margin` as its own process, and what it has published."""

import json
import sys
from contextlib import contextmanager

from exdate.local.child import Child
from exdate.local.worker import child_environment


@contextmanager
def margin_process(env, log, *arguments):
    command = [sys.executable, "-m", "exdate", "margin", *arguments]
    child = Child("margin", command, log, child_environment(env))
    try:
        yield child
    finally:
        child.kill()


def margins(stack):
    """By symbol and client."""
    latest = {record.key(): record.value() for record in stack.records("margins")}
    live = [json.loads(value) for value in latest.values() if value]
    return {(margin["symbol"], margin["client"]): margin for margin in live}
