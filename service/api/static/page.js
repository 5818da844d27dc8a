// The operator's page. All text goes in as text, never as markup.

import { bidCard, fcrCard } from "./auctions.js";
import { element, partitionCard, peakCard } from "./cards.js";
import { describeStep, drawChart } from "./chart.js";
import { setUpControls, windowItems } from "./controls.js";
import { CLOCK, DAY, localTime } from "./format.js";
import { byId, keepDrawing, secondsOf, show, showMoney } from "./frame.js";

let overview = null;
let cursor = null;
let axis = null;

function showCard(id, data, build) {
  byId(id).hidden = data === null;
  if (data !== null) show(id, data, build);
}

function showChart() {
  if (!overview) return;
  const partition = byId("partition").value;
  byId("planned-key").textContent = overview.bid && partition === "market" ? "Bid" : "Plan, on forecasts";
  axis = drawChart(byId("chart"), overview, { partition, firstDay: Number(byId("span").value), cursor });
  byId("readout").textContent = describeStep(overview, partition, cursor ?? stepNow());
}

const stepNow = () => Math.floor((secondsOf(overview.time) - overview.chart.start) / overview.chart.step_s);

function eventItem({ time, kind, text }) {
  const when = element("time", {}, localTime(time, overview.timezone, { ...DAY, ...CLOCK }));
  return element("li", { className: kind === "warning" ? "warned" : "" }, when, element("span", { className: "grow" }, kind === "cleared" ? `Over: ${text}` : text));
}

function draw(state) {
  overview = state;
  const { market, ...communities } = overview.partitions;
  const { timezone } = overview;
  byId("sentence").textContent = overview.sentence;
  byId("token").hidden = overview.demo_token !== null;
  Object.assign(byId("power"), { min: overview.power_range_kw[0], max: overview.power_range_kw[1] });
  const cards = [{ ...overview.battery, display_name: "Battery" }, { ...market, display_name: "Market" }, ...Object.values(communities)];
  show("partitions", cards, (all) => all.map(partitionCard));
  showCard("peak", overview.peak, peakCard);
  showCard("bid", overview.bid, (days) => bidCard(days, timezone, send));
  showCard("fcr", overview.fcr, (days) => fcrCard(days, timezone, send));
  show("windows", overview.windows, (windows) => windowItems(windows, timezone, send));
  show("events", overview.events, (events) => events.map(eventItem));
  const option = (name) => element("option", { value: name }, overview.partitions[name].display_name);
  show("partition", ["market", ...Object.keys(communities)], (names) => names.map(option));
  showMoney(overview.money.rows, overview.month, overview.money.note);
  showChart();
}

function moveCursor(step) {
  cursor = step;
  showChart();
}

const chart = byId("chart");
chart.addEventListener("pointermove", (event) => axis && moveCursor(axis.stepAt(event.clientX - chart.getBoundingClientRect().left)));
for (const name of ["pointerleave", "blur"]) chart.addEventListener(name, () => moveCursor(null));
chart.addEventListener("keydown", (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (move && axis) moveCursor(axis.within((cursor ?? stepNow()) + move));
});
for (const id of ["partition", "span"]) byId(id).addEventListener("change", () => moveCursor(null));
window.addEventListener("resize", showChart);
if (window.innerWidth < 700) byId("span").value = "2";
const send = setUpControls(() => overview, keepDrawing("page/overview", draw));
