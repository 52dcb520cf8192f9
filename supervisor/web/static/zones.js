// A row for each zone.

import { element, place, syncList } from "./dom.js";

const HOLDERS = {
  controlled: ["ours", "Supervisor"],
  shadow: ["", "Box, shadowed"],
  starting: ["", "Box, starting"],
  standby: ["", "Box, standby"],
  paused: ["", "Box, paused"],
  recovering: ["warn", "Box, recovering"],
  overridden: ["warn", "Overridden"],
  fault: ["bad", "Box, fault"],
};

export function showZones(container, zones, format, open) {
  syncList(container, zones, (name) => create(name, open), (row, zone) => update(row, zone, format));
}

function create(name, open) {
  const parts = {
    handler: element("span", "quiet"),
    pill: element("span", "pill"),
    room: element("b", ""),
    setpoint: element("span", "quiet"),
    dot: element("i", "dot"),
    flow: element("b", ""),
    command: element("span", "quiet"),
    fill: element("i", "fill"),
    mark: element("i", "mark"),
    alarm: element("span", "alarm"),
    reason: element("span", ""),
  };
  const [band, middle] = [element("i", "band"), element("i", "mark faint")];
  place(band, 0.2, 0.8);
  place(middle, 0.5);
  const row = element(
    "button",
    "zone",
    element("span", "name", element("b", "", name), parts.handler),
    parts.pill,
    element("span", "room", parts.room, parts.setpoint, element("span", "gauge", band, middle, parts.dot)),
    element("span", "flow", parts.flow, parts.command, element("span", "gauge", parts.fill, parts.mark)),
    element("span", "why", parts.alarm, parts.reason),
  );
  return Object.assign(row, { parts, onclick: () => open(name) });
}

function update(row, zone, format) {
  const { parts } = row;
  const { temperature_c: room, setpoint_c: setpoint, flow_kg_s: flow, command_kg_s: command } = zone;
  const [tone, holder] = HOLDERS[zone.state];
  Object.assign(parts.pill, { className: `pill ${tone}`, textContent: holder });
  row.classList.toggle("alarmed", zone.alarms.length > 0);
  parts.handler.textContent = zone.air_handler;

  const bands = room === null || setpoint === null ? null : (room - setpoint) / zone.band_k;
  parts.room.textContent = format.text(room, "temperature");
  parts.setpoint.textContent = setpoint === null ? "" : ` set ${format.number(setpoint, "temperature")}`;
  // A room in standby may rightly be anywhere.
  parts.dot.className = `dot ${zone.state === "standby" ? "idle" : Math.abs(bands) > 1.05 ? "outside" : ""}`;
  place(parts.dot, bands === null ? null : 0.5 + 0.3 * bands);

  const verb = zone.state === "shadow" ? "we'd\u00a0ask" : "asked";
  parts.flow.textContent = format.text(flow, "flow");
  parts.command.textContent = command === null ? "" : ` ${verb}\u00a0${format.number(command, "flow")}`;
  place(parts.fill, 0, flow === null ? null : flow / zone.max_flow_kg_s);
  place(parts.mark, command === null ? null : command / zone.max_flow_kg_s);

  parts.alarm.textContent = zone.alarms.join(". ");
  parts.reason.textContent = zone.reason;
}
