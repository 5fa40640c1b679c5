// A paged table that keeps itself equal to one API answer. Data only ever becomes text nodes.

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== null && child !== undefined));
  return node;
}

export class Panel {
  #offset = 0;
  #shown = "";
  #asked = 0;

  // A column is [heading, item => text or node, class]. `query` gives null to ask nothing.
  constructor(name, { columns, empty, limit = 10, query = () => ({}), rowClass = () => "" }) {
    Object.assign(this, { name, columns, empty, limit, query, rowClass });
    this.count = element("span", "count");
    this.notices = element("div", "notices");
    this.body = element("div", "body");
    const section = document.getElementById(name);
    section.querySelector("h2").append(this.count);
    section.append(this.notices, this.body);
  }

  restart() {
    this.#offset = 0;
    this.#show("", () => []);
    this.count.textContent = "";
    return this.refresh();
  }

  // Resolves to whether what is shown is up to date.
  async refresh() {
    const asked = ++this.#asked;
    const query = this.query();
    if (query === null) return true;
    const search = new URLSearchParams({ ...query, offset: this.#offset, limit: this.limit });
    // From the origin, because fetch refuses an address that holds a password.
    const address = `${location.origin}${location.pathname}api/${this.name}?${search}`;
    let page;
    try {
      const response = await fetch(address, { signal: AbortSignal.timeout(15000) });
      page = await response.json();
      if (response.status === 400) page = { total: 0, offset: 0, items: [], notices: [page.error] };
    } catch {
      page = { error: "The worker does not answer. What is shown may be out of date." };
    }
    if (asked === this.#asked) this.#take(page, search);
    return !page.error;
  }

  #take(page, search) {
    const notices = page.error ? [page.error] : (page.notices ?? []);
    this.notices.replaceChildren(...notices.map((text) => element("p", "notice", text)));
    if (page.error) return;
    if (page.reading || (page.complete === false && !page.total)) {
      this.#show("reading", () => [element("p", "empty", "Reading from Kafka…")]);
    } else if (!page.items.length && this.#offset) {
      this.restart();
    } else {
      this.count.textContent = page.total && this.name !== "lag" ? page.total.toLocaleString("en-IN") : "";
      this.#show(JSON.stringify([`${search}`, location.hash, page]), () =>
        page.total ? [this.#table(page), this.#pager(page)] : [element("p", "empty", this.empty)],
      );
    }
  }

  // Redrawing only on a change keeps a reader's selection and focus.
  #show(identity, draw) {
    if (identity !== this.#shown) this.body.replaceChildren(...draw());
    this.#shown = identity;
  }

  #table(page) {
    const head = this.columns.map(([heading, , className]) => element("th", className, heading));
    const rows = page.items.map((item) => {
      const cells = this.columns.map(([, cell, className]) => element("td", className, cell(item)));
      return element("tr", this.rowClass(item), ...cells);
    });
    const table = element("table", "", element("thead", "", element("tr", "", ...head)));
    table.append(element("tbody", "", ...rows));
    return element("div", "scroll", table);
  }

  #pager({ offset, total, items }) {
    if (total <= this.limit) return "";
    const button = (label, to) => {
      const node = element("button", "", label);
      node.disabled = to < 0 || to >= total;
      node.onclick = () => {
        this.#offset = to;
        this.refresh();
      };
      return node;
    };
    const range = `${offset + 1}–${offset + items.length} of ${total.toLocaleString("en-IN")}`;
    const buttons = [button("Previous", offset - this.limit), button("Next", offset + this.limit)];
    return element("nav", "", range, ...buttons);
  }
}
