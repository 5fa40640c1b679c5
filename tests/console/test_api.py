from tests.console.scene import CIRCULAR, CLIENTS, MARKUP
from tests.console.tools import api, eventually, metric, request
from tests.messages_for import EX, action

IOC = {"symbol": "IOC", "ex_date": EX}


def states(base, **query):
    return [(item["symbol"], item["state"]) for item in api(base, "actions", **query)["items"]]


def test_every_worker_gives_the_whole_picture(scene):
    first, second = (worker.http for worker in scene.workers)
    running = {"loop": "adjuster", "state": "running"}
    eventually(lambda: [metric(b, "exdate_partitions", **running) for b in (first, second)], [2, 2])
    attention = [("ITC", "waiting"), ("TCS", "unconfirmed"), ("M&M", "held")]
    for base in (first, second):
        eventually(lambda base=base: api(base, "actions")["source"], "redis")
        eventually(
            lambda base=base: [(i["symbol"], i["kind"]) for i in api(base, "attention")["items"]],
            attention,
        )
        eventually(
            lambda base=base: states(base, symbol="IOC"), [("IOC", "applied"), ("IOC", "duplicate")]
        )
        eventually(lambda base=base: [item["lag"] for item in api(base, "lag")["items"]], [0] * 5)
    for name in ("actions", "contracts", "adjustments", "held", "rejections"):
        answer = api(first, name, **IOC)
        assert answer["items"] and answer == api(second, name, **IOC)


def test_actions_come_by_ex_date_with_their_warnings(scene):
    eventually(lambda: api(scene.http, "attention")["total"], 3)
    unheld, held, *_ = items = api(scene.http, "actions", ex_date="")["items"]
    assert [item["ex_date"] for item in items] == sorted(
        (i["ex_date"] for i in items), reverse=True
    )
    assert (unheld["symbol"], unheld["warnings"]) == ("SBIN", [])
    assert held["symbol"] == "TCS" and "still unconfirmed" in held["warnings"][0]
    assert states(scene.http, state="waiting") == [("ITC", "waiting")]
    assert states(scene.http, id=CIRCULAR) == [("IOC", "applied")]
    assert states(scene.http, symbol="M&M") == [("M&M", "applied")]


def test_old_and_new_are_net_of_reversals_and_paged(scene):
    assert len(scene.records("adjustments")) > 3 * CLIENTS
    future, call = api(scene.http, "contracts", **IOC)["items"]
    assert (future["old"]["price"], future["new"]["price"]) == ("111.35", "74.25")
    assert (call["old"]["strike"], call["new"]["strike"]) == ("118.00", "78.65")
    assert (call["new"]["lot"], call["positions"]) == (9750, CLIENTS)
    pages = [api(scene.http, "adjustments", **IOC, offset=n, limit=20) for n in (0, 20, 40)]
    assert [(page["total"], len(page["items"])) for page in pages] == [(31, 20), (31, 11), (31, 0)]
    rows = [(row["client"], row["new"]["quantity"]) for page in pages for row in page["items"]]
    assert rows == [*((f"C{n:02}", -9750) for n in range(CLIENTS)), ("Cli1", 9750)]


def test_held_positions_and_rejections_give_their_cause(scene):
    (held,) = api(scene.http, "held")["items"]
    assert held["client"] == MARKUP and "not a whole number of lots" in held["held"]
    rejection = api(scene.http, "rejections")["items"][-1]
    assert (rejection["reason"], rejection["topic"]) == ("invalid", scene.topic("trades"))
    assert rejection["text"].startswith("<script>") and "not JSON" in rejection["detail"]


def test_a_bad_query_is_named_and_nothing_can_be_written(scene):
    for path, cause in [
        ("/api/actions?limit=100000", "limit"),
        ("/api/actions?offset=-1", "offset"),
        ("/api/actions?state=done", "state"),
        ("/api/adjustments?symbol=IOC", "ex_date"),
        ("/api/contracts?symbol=%ff&ex_date=2022-02-30", "symbol"),
    ]:
        response = request(scene.http, path)
        assert response.status == 400 and cause in response.body
    assert request(scene.http, "/api/nothing").status == 404
    for method in ("POST", "PUT", "PATCH", "DELETE"):
        assert request(scene.http, "/api/actions", method).status == 405


def test_while_redis_is_down_actions_come_from_kafka_and_say_so(scene, own_redis):
    before = states(scene.http)
    own_redis.stop()
    try:
        eventually(lambda: api(scene.http, "actions")["source"], "kafka")
        assert "Redis is down" in api(scene.http, "actions")["notices"][0]
        assert states(scene.http) == before
        scene.send(action(id="R", symbol="BPCL"))
        eventually(lambda: states(scene.http, id="R"), [("BPCL", "scheduled")])
        calendar = api(scene.http, "calendar", start="2022-07-02")
        assert [item["symbol"] for item in calendar["items"]] == ["SBIN"]
        assert "Redis is down" in calendar["notices"][0]
        eventually(lambda: metric(scene.http, "exdate_redis_up"), 0)
    finally:
        own_redis.start()
    eventually(lambda: api(scene.http, "actions")["source"], "redis")
    eventually(lambda: states(scene.http, id="R"), [("BPCL", "scheduled")])
