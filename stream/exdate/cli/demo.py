import signal
from typing import Annotated

import msgspec
from typer import Option

from exdate.cli.circular_tables import print_circular_tables
from exdate.cli.listing import position_order, show_positions
from exdate.cli.output import Format, warn
from exdate.messages import Action, Bonus, Dividend


def demo(
    in_process: Annotated[
        bool, Option("--in-process", help="Run the same book with no Kafka or Redis.")
    ] = False,
) -> None:
    """Play two ex-dates from start to end, on local services."""
    from exdate.demo import play
    from exdate.local import KafkaUnavailable

    # So that the services are stopped and their files removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    outcome = None
    if not in_process:
        try:
            outcome = play.on_kafka(warn)
            print("Read back from Kafka's topics, and the actions' states from Redis.")
        except KafkaUnavailable as cause:
            print(f"Kafka cannot be had here: {cause}")
    if outcome is None:
        print("This is the same book run in process, with no Kafka and no Redis.")
        outcome = play.in_process()
    adjustments = [msgspec.json.decode(record) for record in outcome.adjustments]
    adjustments.sort(key=lambda record: position_order(record | record["old"]))
    for state in sorted(outcome.actions, key=lambda state: state.symbol):
        factor = f", factor {state.factor}" if state.factor else ""
        print(f"\n{state.symbol}: {_headline(state.action)}{factor}, ex-date {state.ex_date}")
        print(f"Circular {state.id}: {state.state} to {state.adjusted} positions")
        print_circular_tables([a for a in adjustments if a["symbol"] == state.symbol])
    print("\nThe book that margin systems get\n")
    show_positions(outcome.positions, (), Format.TABLE)


def _headline(action: Action) -> str:
    terms = action.terms
    if isinstance(terms, Bonus):
        return f"bonus {terms.new}:{terms.held}"
    return f"dividend of {terms.amount}" if isinstance(terms, Dividend) else terms.kind
