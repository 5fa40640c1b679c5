package exdate.example;

import java.time.LocalDate;
import java.util.List;

/**
 * A symbol's {@code book} record.
 *
 * @param closed the latest date whose close the positions reflect, or null
 * @param reason what a waiting symbol needs. Its earlier positions are then in their old terms
 * @param doubt why the whole book may be wrong, or null
 */
public record BookState(
    Phase phase, LocalDate closed, String reason, String doubt, List<Renaming> renames) {

  /** Before a symbol's first book record has been read. */
  static final BookState NONE = new BookState(Phase.READY, null, null, null, List.of());

  public enum Phase {
    UPDATING,
    READY,
    WAITING
  }

  /** Both names' book records get it. Its version rises with each correction under the old name. */
  public record Renaming(String oldName, String newName, LocalDate lastCumDate, long version) {

    String otherThan(String symbol) {
      return symbol.equals(oldName) ? newName : oldName;
    }
  }
}
