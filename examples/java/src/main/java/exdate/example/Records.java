package exdate.example;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import exdate.example.BookState.Renaming;
import java.io.IOException;
import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Function;

/** Reads the topic's JSON. Unknown fields are ignored, since later versions add some. */
final class Records {

  sealed interface Parsed {
    String symbol();
  }

  record OfBook(String symbol, BookState state) implements Parsed {}

  /** A tombstone has no position. */
  record OfPosition(String symbol, Position.Key key, Optional<Position> position)
      implements Parsed {}

  static final class Unreadable extends Exception {
    private static final long serialVersionUID = 1;

    Unreadable(String reason) {
      super(reason);
    }
  }

  private static final ObjectMapper JSON = new ObjectMapper();

  private Records() {}

  static Parsed parse(byte[] rawKey, byte[] rawValue) throws Unreadable {
    try {
      JsonNode key = JSON.readTree(rawKey);
      if (!key.isArray() || (key.size() != 1 && key.size() != 8)) {
        throw new Unreadable("its key is neither a position's nor a book's");
      }
      String symbol = text(key.get(0));
      if (key.size() == 1) {
        return new OfBook(symbol, state(JSON.readTree(rawValue)));
      }
      Position position = rawValue == null ? null : position(JSON.readTree(rawValue));
      return new OfPosition(symbol, key(key), Optional.ofNullable(position));
    } catch (IOException | IllegalArgumentException | DateTimeException | ArithmeticException e) {
      throw new Unreadable(e.getMessage());
    }
  }

  private static Position.Key key(JsonNode key) {
    return new Position.Key(
        text(key.get(1)),
        text(key.get(2)),
        text(key.get(3)),
        text(key.get(4)),
        date(key.get(5)),
        orNull(key.get(6), Records::decimal),
        orNull(key.get(7), Records::date));
  }

  private static Position position(JsonNode value) {
    return new Position(
        whole(value.required("quantity")),
        orNull(value.required("value"), Records::decimal),
        whole(value.required("carried_quantity")),
        orNull(value.required("carried_value"), Records::decimal),
        orNull(value.get("carried_price"), Records::decimal),
        orNull(value.get("lot"), Records::whole),
        orNull(value.get("held"), Records::text),
        orNull(value.get("doubt"), Records::text));
  }

  private static BookState state(JsonNode value) {
    var renames = new ArrayList<Renaming>();
    for (JsonNode one : value.path("renames")) {
      renames.add(
          new Renaming(
              text(one.required("old")),
              text(one.required("new")),
              date(one.required("last_cum_date")),
              whole(one.required("version"))));
    }
    return new BookState(
        BookState.Phase.valueOf(text(value.required("state")).toUpperCase(Locale.ROOT)),
        orNull(value.get("closed"), Records::date),
        orNull(value.get("reason"), Records::text),
        orNull(value.get("doubt"), Records::text),
        List.copyOf(renames));
  }

  private static <T> T orNull(JsonNode node, Function<JsonNode, T> read) {
    return node == null || node.isNull() ? null : read.apply(node);
  }

  private static String text(JsonNode node) {
    if (!node.isTextual()) {
      throw new IllegalArgumentException(node + " is not text");
    }
    return node.textValue();
  }

  /** exdate writes decimals as strings, so that no parser takes them through a double. */
  private static BigDecimal decimal(JsonNode node) {
    return new BigDecimal(text(node));
  }

  private static LocalDate date(JsonNode node) {
    return LocalDate.parse(text(node));
  }

  private static long whole(JsonNode node) {
    if (!node.isIntegralNumber() || !node.canConvertToLong()) {
      throw new IllegalArgumentException(node + " is not a whole number");
    }
    return node.longValue();
  }
}
