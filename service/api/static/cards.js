// The cards: each partition's stored energy, and the month's peak. All text goes in as text.

import { doing, money, number } from "./format.js";

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const percent = (part, whole) => Math.min(Math.max((100 * part) / whole, 0), 100);
export const heading = (...children) => element("div", { className: "bar" }, ...children);
const figure = (text) => element("span", { className: "share" }, text);
export const note = (...children) => element("p", { className: "quiet" }, ...children);

function gauge(share) {
  const level = element("div");
  level.style.width = `${share}%`;
  return element("div", { className: "gauge" }, level);
}

// Only the market can be outside its share: it borrows pooled capacity, and it bears the plant's errors.
function holding(socKwh, capacityKwh, isMarket) {
  if (isMarket && socKwh <= -0.5) return `Owes ${number(-socKwh)} kWh`;
  if (isMarket && socKwh >= capacityKwh + 0.5) return `Full, and borrows ${number(socKwh - capacityKwh)} kWh of room`;
  return `${number(socKwh)} of ${number(capacityKwh)} kWh`;
}

export function partitionCard({ display_name, soc_kwh, capacity_kwh, power_kw, backing }) {
  const share = soc_kwh === null || !capacity_kwh ? null : percent(soc_kwh, capacity_kwh);
  const pooled = backing === "pooled";
  const held = holding(soc_kwh, capacity_kwh, backing === null && soc_kwh !== null);
  return element(
    "div",
    { className: "card" },
    heading(element("h2", {}, display_name), figure(share === null ? "–" : `${number(share)}%`)),
    gauge(share ?? 0),
    element("p", { className: "quiet spread" }, element("span", {}, held), element("span", {}, doing(power_kw))),
    pooled ? note("Pooled: partly delivered by trading instead of by the cells.") : "",
  );
}

export function peakCard({ peak_kw, cap_kw, eur_per_kw_month }) {
  return [
    heading(element("h2", {}, "This month's peak"), figure(`${number(peak_kw)} kW`)),
    gauge(cap_kw ? percent(peak_kw, cap_kw) : 0),
    note(`Trading imports at most ${number(cap_kw)} kW. This peak costs ${money(peak_kw * eur_per_kw_month)} for a whole month.`),
  ];
}
