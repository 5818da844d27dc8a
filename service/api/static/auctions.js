// The cards for the day-ahead bid and for FCR, each for today and tomorrow.

import { element, heading, note } from "./cards.js";
import { CLOCK, localTime } from "./format.js";
import { secondsOf } from "./frame.js";

const NAMES = ["Today", "Tomorrow"];
const warnings = (day) => (day.warnings ?? []).map((text) => element("p", { className: "warned" }, text));
const button = (text, onclick) => element("button", { className: "small", type: "button", onclick }, text);

function dayHeading(day, place, route) {
  const link = day.missing ? "" : element("a", { href: `v1/${route}/${day.date}?format=csv` }, "Download as CSV");
  return heading(element("h3", {}, NAMES[place]), link);
}

function describeBid(bid, timezone) {
  if (bid.missing) return bid.missing;
  const at = localTime(secondsOf(bid.made_at), timezone, CLOCK);
  const energy = `It buys ${bid.buy_mwh.toFixed(1)} MWh and sells ${bid.sell_mwh.toFixed(1)} MWh.`;
  return { made: `${energy} It was made at ${at}, on a ${bid.rests_on}.`, withdrawn: `It was withdrawn at ${at}.`, accepted: `${energy} That is what was accepted.` }[bid.state];
}

function bidDay(bid, place, timezone, send) {
  const path = `v1/bids/${bid.date}`;
  const onchange = ({ target }) => target.files[0] && send("PUT", path, target.files[0], "What was accepted is entered.").then(() => (target.value = ""));
  const file = element("input", { type: "file", accept: ".csv,.json", hidden: true, onchange });
  const actions = [file, button("Enter what was accepted", () => file.click())];
  if (bid.is_open && !bid.missing) {
    actions.unshift(
      button("Withdraw", () => send("DELETE", path, undefined, "The bid is withdrawn. If you have passed it on, withdraw it there too.")),
      button("Make again", () => send("POST", path, undefined, "The bid is made again.")),
    );
  }
  return [dayHeading(bid, place, "bids"), note(describeBid(bid, timezone)), ...warnings(bid), element("div", { className: "buttons" }, ...actions)];
}

export function bidCard(days, timezone, send) {
  return [element("h2", {}, "Day-ahead bid"), ...days.flatMap((bid, place) => bidDay(bid, place, timezone, send))];
}

function fcrDay(day, place, timezone, send) {
  const blocks = day.blocks ?? day.block_starts.map((start) => ({ start, power_kw: null, price_eur_per_mw: null }));
  const times = blocks.map(({ start }) => localTime(secondsOf(start), timezone, CLOCK));
  const field = (key, unit) => (block, i) => element("input", { type: "number", min: 0, step: "any", defaultValue: block[key] ?? "", ariaLabel: `${NAMES[place]} ${times[i]} ${unit}` });
  const fields = { power_kw: blocks.map(field("power_kw", "kW")), price_eur_per_mw: blocks.map(field("price_eur_per_mw", "EUR/MW")) };
  const typed = (input) => (input.value === input.defaultValue || input.value === "" ? null : input.valueAsNumber);
  const onsubmit = (event) => {
    event.preventDefault();
    const award = blocks.map(({ start }, i) => ({ start, power_kw: typed(fields.power_kw[i]), price_eur_per_mw: typed(fields.price_eur_per_mw[i]) }));
    send("PUT", `v1/fcr/${day.date}`, { blocks: award }, "The award is entered.");
  };
  const cells = [["", ...times], ["kW", ...fields.power_kw], ["€/MW", ...fields.price_eur_per_mw]].flat().map((cell) => element("span", {}, cell));
  const form = element("form", { className: "blocks", onsubmit }, ...cells, element("button", { className: "small wide" }, "Enter the award"));
  return [dayHeading(day, place, "fcr"), day.missing ? note(day.missing) : "", ...warnings(day), form];
}

export function fcrCard(days, timezone, send) {
  const rule = note("An offer counts as awarded until you change it here. Each price is for the whole block.");
  return [element("h2", {}, "FCR"), rule, ...days.flatMap((day, place) => fcrDay(day, place, timezone, send))];
}
