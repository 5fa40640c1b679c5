"""A separate reader's judgement of what is on the topics and in Redis."""

import json
import time
from collections import Counter, defaultdict

import msgspec
import redis

from tests.simulation.model import Model
from tests.simulation.subscriber import Subscriber

INPUTS = ("trades", "positions", "closes", "actions")
TOPIC_OF_KIND = (*INPUTS, "closes", "actions")
JUNK = b"junk"


def judge(stack):
    """Fails unless all is as it would be with no faults. Returns counts of what it checked."""
    inputs = {
        (topic, record.partition(), record.offset()): record.value()
        for topic in INPUTS
        for record in stack.records(topic)
    }
    # The journal gives only the order. What each message should do is the model's to say.
    models, offered, journalled = defaultdict(Model), defaultdict(list), Counter()
    expected = {origin: "invalid" for origin, raw in inputs.items() if raw.startswith(JUNK)}
    for record in stack.records("journal"):
        version, _, entries = msgspec.msgpack.decode(record.value())
        for kind, partition, offset, *_ in entries:
            origin = (TOPIC_OF_KIND[kind], partition, offset)
            journalled[origin] += 1
            message = json.loads(inputs[origin])
            offered[message["symbol"]].append(message)
            if reason := models[message["symbol"]].offer(message):
                expected[origin] = reason
            if version == 1 and message["type"] in ("close", "action"):
                models[message["symbol"]].was_of_the_first_release()
    valid = (origin for origin, raw in inputs.items() if not raw.startswith(JUNK))
    assert journalled == Counter(valid), "an input was lost or journalled twice"

    rejected = []
    for record in stack.records("rejected"):
        header = {name: value.decode() for name, value in record.headers()}
        topic = header["topic"].removeprefix(stack.prefix + ".")
        origin = (topic, int(header["partition"]), int(header["offset"]))
        assert record.value() == inputs[origin]
        rejected.append((origin, header["reason"]))
    assert sorted(rejected) == sorted(expected.items())

    subscribers = defaultdict(Subscriber)
    for record in stack.records("positions.adjusted"):
        subscribers[json.loads(record.key())[0]].position(record.key(), record.value())
    audit = stack.records("adjustments")
    for record in audit:
        subscribers[json.loads(record.value())["symbol"]].adjustment(record.value())
    for record in stack.records("actions.state"):
        subscribers[json.loads(record.value())["symbol"]].action(record.value())
    assert subscribers.keys() == models.keys()
    for symbol, model in models.items():
        try:
            subscribers[symbol].assert_equals(model)
        except AssertionError as error:
            # The topics go with the servers, and this is enough to play it again.
            error.add_note(f"{subscribers[symbol].state}\n{json.dumps(offered[symbol])}")
            raise

    states = {
        f"{stack.prefix}:action:{symbol}:{id}": state
        for symbol, subscriber in subscribers.items()
        for id, state in subscriber.actions.items()
    }
    eventually(lambda: cached_states(stack) == states, "Redis does not match the topic")
    return {
        "inputs": len(inputs),
        "rejected": len(rejected),
        "positions": sum(len(subscriber.records) for subscriber in subscribers.values()),
        "audit records": len(audit),
        "actions in Redis": len(states),
    }


def cached_states(stack):
    with redis.Redis.from_url(stack.redis_url, decode_responses=True) as cache:
        return {key: json.loads(cache.get(key)) for key in cache.keys(f"{stack.prefix}:action:*")}


def eventually(condition, failure, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, failure
        time.sleep(0.1)
