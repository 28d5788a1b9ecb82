// Elements, numbers and axes. Every text goes in as a text node, so that no name is read as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const [GRID, GREY, BLUE, INK] = ["#E3E7EB", "#66727E", "#0072B2", "#1B2733"];

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const line = (x1, y1, x2, y2, stroke, more = {}) => svg("line", { x1, y1, x2, y2, stroke, ...more });
const text = (x, y, content, anchor = "middle", more = {}) =>
  svg("text", { x, y, "text-anchor": anchor, "dominant-baseline": "central", ...more }, content);
const canvas = (width, height, label, ...children) =>
  svg("svg", { viewBox: `0 0 ${width} ${height}`, width, height, role: "img", "aria-label": label }, children);

// Packed numbers, in groups of `size`: 4 is a value, its standard error and the ends of its interval.
function unpack(packed, size = 4) {
  const all = packed.split(" ").map(Number);
  return Array.from({ length: all.length / size }, (_, row) => all.slice(row * size, (row + 1) * size));
}

// The same rule as format_number in mse/files/display.py.
function formatNumber(x, digits = 3) {
  if (Number.isNaN(x)) return "n/a";
  if (!Number.isFinite(x)) return x > 0 ? "infinite" : "-infinite";
  if (x === 0) return "0";
  const scientific = x.toExponential(digits - 1);
  const exponent = Number(scientific.split("e")[1]);
  if (exponent < -5 || exponent >= 15) return scientific;
  const decimals = Math.max(0, digits - 1 - exponent);
  return x.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

// The same rule as format_percent there.
function formatPercent(x) {
  if (!Number.isFinite(x)) return formatNumber(x);
  const percent = Number((100 * x).toPrecision(12));
  const gap = Number(Math.min(Math.abs(percent), Math.abs(100 - percent)).toFixed(9));
  const decimals = gap > 0 && gap < 0.1 ? Math.min(6, Math.ceil(-Math.log10(gap) - 1e-6)) : 1;
  return `${(percent + 0).toLocaleString("en-US", { maximumFractionDigits: decimals })}%`;
}
const formatOf = (statistic) => (statistic?.probability ? formatPercent : formatNumber);

const ruler = document.createElement("canvas").getContext("2d");
function textWidth(content, size = 11) {
  ruler.font = `${size}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(content).width;
}

function shortened(content, width, size) {
  const letters = [...content];
  if (textWidth(content, size) <= width) return content;
  // The middle goes, since the names in a grid differ at their ends.
  const cut = (kept) => `${letters.slice(0, kept).join("")}…${letters.slice(-kept).join("")}`;
  let kept = Math.min(60, Math.ceil(letters.length / 2));
  while (kept > 1 && textWidth(cut(kept), size) > width) kept--;
  return cut(kept);
}

function wrapped(content, width, size) {
  const lines = [];
  for (const word of content.split(" ")) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && textWidth(longer, size) <= width) lines[lines.length - 1] = longer;
    else lines.push(shortened(word, width, size));
  }
  return lines;
}

function ticks([low, high], most, years = false, percent = false) {
  const rough = Math.max((high - low) / most, years ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.999);
  const found = [];
  for (let count = Math.ceil(low / step - 1e-9); count * step <= high + step * 1e-9; count++) {
    const value = count * step + 0;
    const style = percent ? "percent" : "decimal";
    found.push({ value, label: value.toLocaleString("en-US", { style, useGrouping: !years, maximumSignificantDigits: 10 }) });
  }
  return found.length < 2 && most < 10 ? ticks([low, high], most * 1.3 + 0.1, years, percent) : found;
}

function paddedRange(values, margin) {
  const finite = values.filter(Number.isFinite);
  const [low, high] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 1];
  const spread = high - low > 1e-6 * Math.abs(high) ? high - low : Math.abs(high) || 1;
  return [low - margin * spread, high + margin * spread];
}

// A plotting area with its grid, tick labels and axis titles. Each axis is { label, range, percent }.
function frame(width, height, x, y, size = 11) {
  const lineHeight = size + 3;
  const yTicks = ticks(y.range, Math.max(3, height / 42), false, y.percent);
  const yTitle = wrapped(y.label, height - 40, size);
  const left = yTitle.length * lineHeight + Math.max(0, ...yTicks.map((tick) => textWidth(tick.label, size))) + 10;
  const xTitle = wrapped(x.label, width - left, size);
  const overhang = Math.max(14, x.label === "Year" ? 0 : textWidth(formatNumber(x.range[1]), size) / 2 + 2);
  const [right, top, bottom] = [width - overhang, 8, height - 22 - xTitle.length * lineHeight];
  const tickRoom = x.label === "Year" ? 42 : textWidth(formatNumber(x.range[1]), size) + 22;
  const xTicks = ticks(x.range, Math.min(10, (right - left) / tickRoom), x.label === "Year", x.percent);
  const across = (value) => left + ((value - x.range[0]) / (x.range[1] - x.range[0])) * (right - left);
  const up = (value) => bottom - ((value - y.range[0]) / (y.range[1] - y.range[0])) * (bottom - top);
  const marks = [
    xTicks.map(({ value, label }) => [
      line(across(value), top, across(value), bottom + 3, GRID),
      text(across(value), bottom + 11, label),
    ]),
    yTicks.map(({ value, label }) => [line(left - 3, up(value), right, up(value), GRID), text(left - 5, up(value), label, "end")]),
    line(left, top, left, bottom, GREY),
    line(left, bottom, right, bottom, GREY),
    xTitle.map((words, row) => text((left + right) / 2, bottom + 28 + row * lineHeight, words)),
    yTitle.map((words, row) =>
      text(-(top + bottom) / 2, (row + 0.55) * lineHeight, words, "middle", { transform: "rotate(-90)" })),
  ];
  return { left, right, top, bottom, across, up, marks };
}
