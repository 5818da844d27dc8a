// A community's own page: its charge, its saving and its statements.

import { element, partitionCard } from "./cards.js";
import { money } from "./format.js";
import { byId, keepDrawing, show, showMoney, statementUrl } from "./frame.js";

keepDrawing("page/community", ({ name, partitions, rows, months, data }) => {
  const own = partitions[name];
  const savedEur = rows[0].eur[1];
  const outcome = savedEur >= 0 ? `has saved ${money(savedEur)}` : `is ${money(-savedEur)} behind`;
  byId("sentence").textContent = `${own.display_name} ${outcome} this month, after rent`;
  show("partitions", { ...own, display_name: "Your charge" }, (card) => [partitionCard(card)]);
  showMoney(rows, null, `From ${data} data. The saving is against your bill with no battery. Energy in store counts once it is used.`);
  const link = (month, format, text) => element("a", { href: statementUrl(name, month, format) }, text);
  const item = ({ month, is_final }) =>
    element("li", {}, link(month, "html", month), element("span", { className: "grow" }, is_final ? "Final" : "Provisional"), link(month, "csv", "CSV"));
  show("statements", months, (all) => all.map(item));
});
