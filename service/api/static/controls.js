// Stop, override and resume. The token stays in its field, and is never stored.

const field = (id) => document.getElementById(id);

export function setUpControls(demoToken, afterwards) {
  async function send(method, body, done) {
    let [text, failed] = [done, true];
    try {
      const reply = await fetch("v1/override", {
        method,
        headers: { Authorization: `Bearer ${demoToken() ?? field("token").value.trim()}`, "Content-Type": "application/json" },
        body: body && JSON.stringify(body),
        signal: AbortSignal.timeout(15000),
      });
      const answer = await reply.json();
      if (!reply.ok) text = `Refused: ${answer.detail}.`;
      else if (answer.setpoint_kw === null) text = "Accepted, but the gateway took no setpoint. The battery idles when its last one expires.";
      else if (!answer.stored) text = `${done} The store is down, so a restart would undo this.`;
      else failed = false;
    } catch {
      text = "No answer from the service: this may not have reached the battery.";
    }
    field("outcome").textContent = text;
    field("outcome").classList.toggle("failed", failed);
    afterwards();
  }

  field("stop").addEventListener("click", () => send("PUT", { power_kw: 0 }, "0 kW is sent until you press Resume. The headline says if the battery does not obey."));
  field("resume").addEventListener("click", () => send("DELETE", undefined, "The plan runs again."));
  field("controls").addEventListener("submit", (event) => {
    event.preventDefault();
    send("PUT", { power_kw: field("power").valueAsNumber, duration_seconds: 60 * field("minutes").valueAsNumber }, "The override is set.");
  });
}
