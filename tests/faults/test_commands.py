from tests.faults.commands import READERS, WRITERS, Desk, few_cases, try_commands


def test_each_command_gives_the_right_answer_or_exits_2(exdate_services):
    with Desk(exdate_services) as desk:
        counts = try_commands(desk, 1, few_cases)
    assert counts["right answers"] > len(READERS + WRITERS)
