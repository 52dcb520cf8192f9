// One zone's trends and events, in a dialog.

import { change, request } from "./api.js";
import { chart } from "./chart.js";
import { byId, element, formatter, showIfChanged } from "./dom.js";

let shownZone = null;

export function openDetail(name) {
  shownZone = name;
  byId("detail-name").textContent = name;
  for (const id of ["detail-reason", "charts", "events"]) showIfChanged(byId(id), null, () => []);
  byId("detail").showModal();
  dispatchEvent(new Event("changed"));
}

export async function refreshDetail(units) {
  if (!byId("detail").open) return;
  const name = shownZone;
  const [status, trend] = await Promise.all([
    request(`api/status?${new URLSearchParams({ zone: name, units })}`),
    request(`api/trend?${new URLSearchParams({ zone: name, hours: byId("hours").value })}`)
      .catch((error) => ({ time: [], events: [], error: error.message })),
  ]);
  const [zone] = status.zones;
  if (name !== shownZone || !zone) return;
  const format = formatter(status);
  const reason = `${zone.air_handler} · ${zone.state} · ${zone.reason}`;
  showIfChanged(byId("detail-reason"), reason, () => [reason]);
  Object.assign(byId("toggle-zone"), {
    textContent: zone.paused ? "Resume this zone" : "Hand back this zone",
    className: `change ${zone.paused ? "primary" : "danger"}`,
    onclick: () => change(zone.paused ? "resume" : "release", { zone: name }),
  });
  const width = byId("charts").clientWidth;
  showIfChanged(byId("charts"), [name, trend.time, units, width], () => charts(zone, trend, width, format));
  showIfChanged(byId("events"), trend.events, () =>
    trend.events.map(({ time, kind, text }) =>
      element("li", "", element("span", "quiet", format.time(time, true)), describe(kind, text))));
}

function describe(kind, text) {
  const words = { release: `released the ${text.replaceAll("_", " ")}`, alarm: `alarm ${text}` };
  return words[kind] ?? text;
}

function charts(zone, trend, width, format) {
  if (!trend.time.length) return [element("p", "quiet", trend.error ?? "No samples yet.")];
  const common = { times: trend.time, width, format };
  const rooms = [
    { name: "set point", style: "reference", values: trend.setpoint },
    { name: "target", style: "wanted", values: trend.target },
    { name: "room", style: "measured", values: trend.temperature },
  ];
  const flows = [
    { name: zone.state === "shadow" ? "we would ask" : "asked", style: "wanted", values: trend.command },
    { name: "measured", style: "measured", values: trend.flow },
  ];
  return [
    chart({ ...common, title: "Temperature", kind: "temperature", lines: rooms, band: zone.band_k }),
    chart({ ...common, title: "Airflow", kind: "flow", lines: flows }),
  ];
}
