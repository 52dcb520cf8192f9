// A small line chart in SVG, with values under the pointer.

import { element } from "./dom.js";

const HEIGHT = 170;
const [LEFT, RIGHT, TOP, BOTTOM] = [44, 8, 8, 22];

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return Object.assign(made, { textContent: text });
}

function roundTicks(low, high) {
  const rough = (high - low) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step);
  const count = Math.ceil(high / step) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

// Runs of samples with a value. A spell without samples is a gap, not a straight line.
function runs(times, values) {
  const gaps = times.slice(1).map((time, index) => time - times[index]).sort((a, b) => a - b);
  const longest = 3 * (gaps[gaps.length >> 1] ?? 0);
  const found = [];
  values.forEach((value, index) => {
    if (value === null) return;
    if (!index || values[index - 1] === null || times[index] - times[index - 1] > longest) found.push([]);
    found.at(-1).push(index);
  });
  return found;
}

// `lines` are {name, style, values} in SI. `band` is a half-width around the first of them.
export function chart({ title, kind, times, lines, band = 0, width, format }) {
  const known = (values) => values.filter((value) => value !== null);
  const edges = known(lines[0].values).flatMap((value) => [value - band, value + band]);
  const all = [...lines.flatMap((line) => known(line.values)), ...edges, ...(kind === "flow" ? [0] : [])];
  const [low, high] = [Math.min(...all), Math.max(...all)].map((value) => format.convert(value, kind));
  const ticks = all.length ? roundTicks(low, Math.max(high, low + 0.01)) : [0, 1];
  const [start, span] = [times[0], times.at(-1) - times[0] || 1];
  const x = (time) => LEFT + ((time - start) / span) * (width - LEFT - RIGHT);
  const y = (shown) => TOP + ((ticks.at(-1) - shown) / (ticks.at(-1) - ticks[0])) * (HEIGHT - TOP - BOTTOM);
  const point = (index, value) => `${x(times[index]).toFixed(1)},${y(format.convert(value, kind)).toFixed(1)}`;

  const svg = shape("svg", { width, height: HEIGHT, role: "img", "aria-label": title });
  for (const tick of ticks) {
    svg.append(shape("line", { x1: LEFT, x2: width - RIGHT, y1: y(tick), y2: y(tick) }));
    svg.append(shape("text", { x: LEFT - 6, y: y(tick) + 4, "text-anchor": "end" }, tick));
  }
  for (const [share, anchor] of [[0, "start"], [0.5, "middle"], [1, "end"]]) {
    const time = start + share * span;
    const label = format.time(time, span > 86000 && share !== 0.5);
    svg.append(shape("text", { x: x(time), y: HEIGHT - 5, "text-anchor": anchor }, label));
  }
  for (const run of band ? runs(times, lines[0].values) : []) {
    const edge = (sign) => run.map((index) => point(index, lines[0].values[index] + sign * band));
    svg.append(shape("path", { class: "area", d: `M${[...edge(1), ...edge(-1).reverse()].join("L")}Z` }));
  }
  for (const { style, values } of lines) {
    const strokes = runs(times, values).map((run) => `M${run.map((i) => point(i, values[i])).join("L")}h0`);
    svg.append(shape("path", { class: style, d: strokes.join("") }));
  }

  const caption = element("figcaption", "");
  const cursor = svg.appendChild(shape("line", { class: "cursor", y1: TOP, y2: HEIGHT - BOTTOM }));
  const show = (index) => {
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, x(times[index]));
    const values = lines.map((line) =>
      element("span", line.style, `${line.name} ${format.text(line.values[index], kind)}`));
    caption.replaceChildren(element("b", "", title), ...values.reverse(), element("span", "quiet", format.time(times[index])));
  };
  svg.onpointermove = ({ clientX }) => {
    const next = times.findIndex((time) => x(time) >= clientX - svg.getBoundingClientRect().left);
    show(next < 0 ? times.length - 1 : next);
  };
  show(times.length - 1);
  return element("figure", "", caption, svg);
}
