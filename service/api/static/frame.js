// What both pages share: asking the service for its state, the header, the warnings and the table of money.

import { element } from "./cards.js";
import { CLOCK, DAY, localTime, money } from "./format.js";

const REFRESH_MS = 2000;
const shown = new Map();

export const byId = (id) => document.getElementById(id);
export const secondsOf = (time) => Date.parse(time) / 1000;
export const statementUrl = (name, month, format) => `v1/statements/${encodeURIComponent(name)}/${month}?format=${format}`;

// Rebuilding only on a change keeps the keyboard's focus and what is being typed, and spares a screen reader the repeats.
export function show(id, data, build) {
  if (shown.get(id) !== JSON.stringify(data)) byId(id).replaceChildren(...build(data));
  shown.set(id, JSON.stringify(data));
}

export function showMoney(rows, month, note) {
  const row = ([className = "", label, statement]) => {
    const heading = statement ? element("a", { href: statementUrl(statement, month, "html") }, label) : label;
    return element("tr", { className }, element("th", { scope: "row" }, heading), element("td"), element("td"));
  };
  const headings = rows.map(({ kind, label, statement }) => [kind, label, statement]);
  show("money", [month, headings], () => headings.map(row));
  rows.forEach(({ eur }, line) => {
    eur.forEach((amount, column) => (byId("money").rows[line].cells[column + 1].textContent = amount === null ? "" : money(amount)));
  });
  byId("money-note").textContent = note;
}

// Draws the document at `url` again and again. Gives a function that does so at once.
export function keepDrawing(url, draw) {
  let state = null;
  async function refresh() {
    let lost = false;
    try {
      const reply = await fetch(new URL(url, location.origin + location.pathname), { signal: AbortSignal.timeout(5000) });
      if (!reply.ok) throw new Error(reply.statusText);
      state = await reply.json();
    } catch {
      lost = true;
    }
    const since = state ? ` What you see is from ${localTime(secondsOf(state.time), state.timezone, CLOCK)}.` : "";
    show("lost", lost, () => [lost ? `Lost the service.${since} Trying again.` : ""]);
    byId("lost").hidden = !lost;
    document.body.classList.toggle("stale", lost);
    if (lost) return;
    byId("clock").textContent = `${localTime(secondsOf(state.time), state.timezone, { ...DAY, ...CLOCK })} · ${state.timezone}`;
    byId("synthetic").hidden = state.data !== "synthetic";
    show("warnings", state.warnings, (texts) => texts.map((text) => element("li", {}, text)));
    draw(state);
  }
  const loop = () => refresh().finally(() => setTimeout(loop, REFRESH_MS));
  loop();
  return refresh;
}
