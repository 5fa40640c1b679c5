// Figures, terms and dates, as a desk reads them.

// Indian grouping, on the text itself: a float would lose digits.
export function grouped(figure) {
  if (figure === null) return "–";
  const [whole, ...decimals] = String(figure).split(".");
  return [whole.replace(/(\d)(?=(\d\d)*\d{3}$)/g, "$1,"), ...decimals].join(".");
}

export function describe(terms) {
  switch (terms.kind) {
    case "bonus":
      return `Bonus ${terms.new}:${terms.held}`;
    case "split":
      return `${terms.after > terms.before ? "Split" : "Consolidation"} ${terms.before} into ${terms.after}`;
    case "rights":
      return `Rights ${terms.new}:${terms.held} at ${terms.price}`;
    case "dividend":
      return `Dividend of ${terms.amount}`;
    case "rename":
      return `Rename to ${terms.to}`;
    case "expiry_change":
      return `Expiry ${Object.entries(terms.expiries).map((move) => move.join(" to ")).join(", ")}`;
    default:
      return terms.kind[0].toUpperCase() + terms.kind.slice(1);
  }
}

export const counted = (count, one, many = `${one}s`) => `${grouped(count)} ${count === 1 ? one : many}`;

// A date is its ISO text throughout. Working in UTC keeps the browser's time zone out of it.
export const daysAfter = (date, days) => new Date(Date.parse(date) + days * 86_400_000).toISOString().slice(0, 10);
export const spelled = (date, parts) => new Date(date).toLocaleDateString("en-GB", { ...parts, timeZone: "UTC" });
export const todayInIndia = () => new Date().toLocaleDateString("sv-SE", { timeZone: "Asia/Kolkata" });
