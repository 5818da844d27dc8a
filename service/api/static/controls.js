// Stop, override, resume, maintenance and limits. The token stays in its field, and is never stored.

import { element } from "./cards.js";
import { CLOCK, DAY, localTime, number, siteInstant } from "./format.js";
import { byId } from "./frame.js";

const OUTCOME_MS = 12000;

// Gives the function through which every control sends its request and shows what came of it.
export function setUpControls(overview, afterwards) {
  let fading = null;
  async function send(method, path, body, done) {
    let [text, failed] = [done, true];
    try {
      const reply = await fetch(new URL(path, location.origin + location.pathname), {
        method,
        headers: { Authorization: `Bearer ${overview()?.demo_token ?? byId("token").value.trim()}`, "Content-Type": "application/json" },
        body: body instanceof Blob ? body : body && JSON.stringify(body),
        signal: AbortSignal.timeout(15000),
      });
      const answer = reply.status === 204 ? {} : await reply.json();
      if (!reply.ok) text = `Refused: ${answer.detail}.`;
      else if (answer.setpoint_kw === null) text = "Accepted, but the gateway took no setpoint. The battery idles when its last one expires.";
      else if (answer.stored === false) text = `${done} The store is down, so a restart would undo this.`;
      else failed = false;
    } catch {
      text = "No answer from the service: this may not have reached it.";
    }
    Object.assign(byId("outcome"), { textContent: text, className: failed ? "failed" : "", hidden: false });
    clearTimeout(fading);
    if (!failed) fading = setTimeout(() => (byId("outcome").hidden = true), OUTCOME_MS);
    afterwards();
  }

  const onSubmit = (id, action) => byId(id).addEventListener("submit", (event) => (event.preventDefault(), action()));
  byId("stop").addEventListener("click", () => send("PUT", "v1/override", { power_kw: 0 }, "0 kW is sent until you press Resume."));
  byId("resume").addEventListener("click", () => send("DELETE", "v1/override", undefined, "The plan runs again."));
  onSubmit("controls", () => {
    const override = { power_kw: byId("power").valueAsNumber, duration_seconds: 60 * byId("minutes").valueAsNumber };
    send("PUT", "v1/override", override, "The override is set.");
  });
  byId("window-kind").addEventListener("change", ({ target }) => {
    for (const label of document.querySelectorAll(".limit")) label.hidden = target.value !== "limit";
  });
  onSubmit("window-form", () => {
    const kind = byId("window-kind").value;
    const [start, end] = ["window-start", "window-end"].map((id) => siteInstant(byId(id).value, overview().timezone));
    const [import_limit_kw, export_limit_kw] = ["window-import", "window-export"].map((id) => (byId(id).value ? byId(id).valueAsNumber : null));
    if (kind === "limit") send("POST", "v1/limits", { start, end, import_limit_kw, export_limit_kw }, "The limit is set.");
    else send("POST", "v1/maintenance", { start, end, kind }, "The maintenance is planned.");
  });
  return send;
}

function describe({ kind, import_limit_kw, export_limit_kw }) {
  if (kind) return kind === "stop" ? "Stop" : "Full charge";
  const ways = Object.entries({ import: import_limit_kw, export: export_limit_kw }).filter(([, kw]) => kw !== null);
  return `Limit: ${ways.map(([way, kw]) => `${way} ${number(kw)} kW`).join(", ")}`;
}

export function windowItems(windows, timezone, send) {
  const all = Object.entries(windows).flatMap(([route, each]) => each.map((window) => ({ route, ...window })));
  const item = (window) => {
    const [from, to] = [window.start, window.end].map((time) => localTime(time, timezone, { ...DAY, ...CLOCK }));
    const onclick = () => send("DELETE", `v1/${window.route}/${window.id}`, undefined, "It is lifted.");
    return element("li", {}, element("span", { className: "grow" }, `${describe(window)}, ${from} to ${to}`), element("button", { className: "small", onclick }, "Lift"));
  };
  return all.length ? all.sort((one, other) => one.start - other.start).map(item) : [element("li", { className: "quiet" }, "Nothing is planned.")];
}
