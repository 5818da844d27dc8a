// Asks the service for its state, and draws it. All text goes in as text, never as markup.

import { bidCard, element, partitionCard, peakCard } from "./cards.js";
import { describeStep, drawChart } from "./chart.js";
import { setUpControls } from "./controls.js";
import { CLOCK, DAY, localTime, money } from "./format.js";

const REFRESH_MS = 2000;
const byId = (id) => document.getElementById(id);
const shown = new Map();
const shownName = (name) => overview.partitions[name].display_name;
let overview = null;
let cursor = null;
let axis = null;

// Rebuilding only on a change keeps the keyboard's focus, and spares a screen reader the repeats.
function show(id, data, build) {
  if (shown.get(id) !== JSON.stringify(data)) byId(id).replaceChildren(...build(data));
  shown.set(id, JSON.stringify(data));
}

function moneyRow([className = "", label, statement]) {
  const href = statement && `v1/statements/${encodeURIComponent(statement)}/${overview.month}?format=html`;
  return element("tr", { className }, element("th", { scope: "row" }, href ? element("a", { href }, label) : label), element("td"), element("td"));
}

function showMoney() {
  const { rows, note } = overview.money;
  const headings = rows.map(({ kind, label, statement }) => [kind, label, statement]);
  show("money", [overview.month, headings], () => headings.map(moneyRow));
  rows.forEach(({ eur }, row) => eur.forEach((amount, column) => (byId("money").rows[row].cells[column + 1].textContent = money(amount))));
  byId("money-note").textContent = note;
}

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

const secondsNow = () => Date.parse(overview.time) / 1000;
const stepNow = () => Math.floor((secondsNow() - overview.chart.start) / overview.chart.step_s);

function showAll() {
  const { market, ...communities } = overview.partitions;
  byId("sentence").textContent = overview.sentence;
  byId("clock").textContent = `${localTime(secondsNow(), overview.timezone, { ...DAY, ...CLOCK })} · ${overview.timezone}`;
  byId("synthetic").hidden = overview.data !== "synthetic";
  byId("token-field").hidden = overview.demo_token !== null;
  Object.assign(byId("power"), { min: overview.power_range_kw[0], max: overview.power_range_kw[1] });
  show("warnings", overview.warnings, (texts) => texts.map((text) => element("li", {}, text)));
  const cards = [{ ...overview.battery, display_name: "Battery" }, { ...market, display_name: "Market" }, ...Object.values(communities)];
  show("partitions", cards, (all) => all.map(partitionCard));
  showCard("peak", overview.peak, peakCard);
  showCard("bid", overview.bid, (bid) => bidCard(bid, overview.timezone));
  show("partition", ["market", ...Object.keys(communities)], (names) => names.map((name) => element("option", { value: name }, shownName(name))));
  showMoney();
  showChart();
}

async function refresh() {
  let lost = false;
  try {
    const reply = await fetch("page/overview", { signal: AbortSignal.timeout(5000) });
    if (!reply.ok) throw new Error(reply.statusText);
    overview = await reply.json();
  } catch {
    lost = true;
  }
  const since = overview ? ` What you see is from ${localTime(secondsNow(), overview.timezone, CLOCK)}.` : "";
  show("lost", lost, () => [lost ? `Lost the service.${since} Trying again.` : ""]);
  byId("lost").hidden = !lost;
  document.body.classList.toggle("stale", lost);
  if (!lost) showAll();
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
setUpControls(() => overview?.demo_token, refresh);

for (;;) {
  await refresh();
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
