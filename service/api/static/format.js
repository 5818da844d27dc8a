// Numbers and times as the page spells them. Times are the site's, wherever the browser is.

const whole = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 0, signDisplay: "negative" });
const euros = new Intl.NumberFormat("en-GB", { style: "currency", currency: "EUR", signDisplay: "negative" });

export const number = (value) => (value === null ? "–" : whole.format(value));
export const money = (value) => euros.format(value);

export function doing(powerKw) {
  if (powerKw === null) return "Power unknown";
  if (Math.abs(powerKw) < 0.5) return "Idle";
  return `${powerKw > 0 ? "Charging" : "Discharging"} ${number(Math.abs(powerKw))} kW`;
}

export function localTime(seconds, timeZone, parts) {
  return new Date(seconds * 1000).toLocaleString("en-GB", { timeZone, ...parts });
}

// A time that was typed on the site's clock, in UTC. The second pass settles it beside a change of the clocks.
export function siteInstant(typed, timeZone) {
  const wall = Date.parse(`${typed}Z`);
  const shownAt = (ms) => Date.parse(`${new Date(ms).toLocaleString("sv-SE", { timeZone }).replace(" ", "T")}Z`);
  const nearer = (guess) => guess + wall - shownAt(guess);
  return new Date(nearer(nearer(wall))).toISOString();
}

export const CLOCK = { hour: "2-digit", minute: "2-digit" };
export const DAY = { weekday: "short", day: "numeric", month: "short" };
