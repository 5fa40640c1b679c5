package exdate.example;

import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import java.util.Properties;
import java.util.StringJoiner;

/**
 * Prints each change, and then every symbol's totals. A risk system would compute margins instead.
 *
 * <p>It reads EXDATE_KAFKA and EXDATE_PREFIX. An argument names a file of Kafka's Java properties.
 */
public final class Main {

  private Main() {}

  public static void main(String[] arguments) throws IOException {
    System.getProperties().putIfAbsent("org.slf4j.simpleLogger.defaultLogLevel", "warn");
    var env = System.getenv();
    var connection = new Properties();
    connection.put("bootstrap.servers", env.getOrDefault("EXDATE_KAFKA", "127.0.0.1:9092"));
    if (arguments.length > 0) {
      try (var file = Files.newBufferedReader(Path.of(arguments[0]))) {
        connection.load(file);
      }
    }
    try (var subscriber = new Subscriber(connection, env.getOrDefault("EXDATE_PREFIX", "exdate"))) {
      while (true) {
        boolean wasCaughtUp = subscriber.caughtUp();
        var updates = subscriber.poll(Duration.ofMillis(200));
        // Act on a poll's updates together: one may end a position that another has taken over.
        updates.forEach(Main::print);
        if (!updates.isEmpty() || wasCaughtUp != subscriber.caughtUp()) {
          var totals = new StringJoiner("; ", subscriber.caughtUp() ? "live: " : "behind: ", "");
          subscriber.books().values().forEach(book -> totals.add(total(book)));
          System.out.println(totals);
        }
      }
    }
  }

  private static void print(Book.Update update) {
    String symbol = update.book().symbol();
    update
        .changed()
        .forEach(
            (key, position) ->
                System.out.printf(
                    "  %s %s/%s/%s %s %s%s%s: %s%n",
                    symbol,
                    key.cm(),
                    key.tm(),
                    key.client(),
                    key.instrument(),
                    key.expiry(),
                    ifAny(" ", key.strike()),
                    ifAny(" series ", key.series()),
                    position.map(Main::describe).orElse("ended")));
    BookState state = update.book().state();
    if (state.phase() == BookState.Phase.WAITING) {
      System.out.println("  " + symbol + " is waiting" + ifAny(": ", state.reason()));
    }
    if (state.doubt() != null) {
      System.out.println("  " + symbol + " is in doubt: " + state.doubt());
    }
  }

  private static String describe(Position position) {
    return position.quantity()
        + ifAny(", value ", position.value())
        + ifAny(", held: ", position.held())
        + ifAny(", in doubt: ", position.doubt());
  }

  private static String total(Book book) {
    var positions = book.positions().values();
    long units = positions.stream().mapToLong(Position::quantity).sum();
    var values = positions.stream().map(Position::value).toList();
    // A sum that left out a future with no price would look right, and be wrong.
    String value =
        values.stream().anyMatch(Objects::isNull)
            ? "unknown"
            : values.stream().reduce(new BigDecimal("0.00"), BigDecimal::add).toPlainString();
    return book.symbol() + " " + positions.size() + " positions, " + units + " units, " + value;
  }

  private static String ifAny(String label, Object value) {
    return value == null ? "" : label + value;
  }
}
