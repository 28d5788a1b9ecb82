// The figures. `view` is the reader's choice: { scope, shown (positions of procedures), width }.
const legend = (entries) =>
  html("div", { class: "legend" }, entries.map(([mark, label]) => html("span", {}, svg("svg", { width: 22, height: 14 }, mark), label)));
const caption = (words) => html("figcaption", {}, words);
const procedureName = ({ name, perfect }) => [name, perfect && [" ", html("small", {}, "perfect information")]];

function penMarks(pen, points, base = []) {
  const path = (list) => list.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
  const look = { opacity: pen.opacity };
  if (pen.mark === "area") return svg("polygon", { points: path([...points, ...base.reverse()]), fill: pen.colour, ...look });
  if (pen.mark === "points" || points.length === 1)
    return points.map(([cx, cy]) => svg("circle", { cx, cy, r: 1.9 * pen.width, fill: pen.colour, ...look }));
  const stroke = { stroke: pen.colour, "stroke-width": 1.3 * pen.width, "stroke-dasharray": pen.dashed ? "5 3" : "none" };
  return svg("polyline", { points: path(points), fill: "none", "stroke-linejoin": "round", ...stroke, ...look });
}

function penSample(pen) {
  if (pen.mark === "area") return penMarks(pen, [[0, 1], [22, 1]], [[0, 13], [22, 13]]);
  return penMarks(pen, pen.mark === "line" ? [[0, 7], [22, 7]] : [[11, 7]]);
}

// Undoes _positions in mse/reports/page_data.py: 0 and 1 are the ends of the axis.
function positions(packed) {
  const bytes = atob(packed);
  return Array.from({ length: bytes.length / 2 }, (_, i) => (bytes.charCodeAt(2 * i) + 256 * bytes.charCodeAt(2 * i + 1)) / 1e4);
}

// Columns for `count` panels, with rows as evenly filled as the width allows.
function grid(count, width, narrowest, widest) {
  const most = Math.max(1, Math.floor(width / narrowest));
  const columns = Math.ceil(count / Math.ceil(count / most));
  const each = Math.min(Math.floor(width / columns), widest);
  return { each, attributes: { class: "panels", style: `grid-template-columns: repeat(${columns}, minmax(0, ${each}px))` } };
}

// The worst model differs between statistics, and a very large study leaves out some models' charts.
function chartScope(view) {
  if (view.scope.charts) return { scope: view.scope, note: "" };
  const reason = view.scope.worst
    ? "Which model is worst depends on the statistic, so choose a model by name to see its futures."
    : "To keep this file small it has no charts for the model chosen; draw them with mse.open_results.";
  return { scope: data.scopes[data.main], note: html("p", { class: "warnings" }, `Shown for ${data.scopes[data.main].description}. ${reason}`) };
}

function drawPanels(name, view) {
  const { scope, note } = chartScope(view);
  const chart = scope.charts[name];
  if (!chart) return [caption(`There is no such figure for ${scope.description}.`)];
  const shown = view.shown.filter((position) => chart.panels[position].length);
  if (!shown.length) return [caption("This figure shows none of the procedures chosen.")];
  const { each, attributes } = grid(shown.length, view.width, shown.length > 8 ? 215 : 260, 440);
  const height = Math.round(Math.max(shown.length > 12 ? 165 : 200, each * 0.62));
  const highest = Math.max(...shown.map((position) => chart.tops[position])) || chart.y.range[1];
  const lowest = chart.y.range[0];
  const zoom = (chart.y.range[1] - lowest) / (highest - lowest);
  const panels = shown.map((position) => {
    const { left, right, top, bottom, marks } = frame(each, height, chart.x, { ...chart.y, range: [lowest, highest] });
    const [wide, tall] = [right - left, bottom - top];
    const layers = [...chart.background, ...chart.panels[position]].map(([pen, x, ...edges]) => {
      const xs = positions(chart.series[x]);
      const [points, base] = edges.map((edge) => positions(chart.series[edge]).map((y, i) => [xs[i] * wide, (1 - y * zoom) * tall]));
      return penMarks(data.pens[pen], points, base);
    });
    // A nested svg clips what leaves the axes, with a margin for marks on the edge.
    const area = svg("svg", { x: left - 4, y: top - 4, width: wide + 8, height: tall + 8 }, svg("g", { transform: "translate(4 4)" }, layers));
    const procedure = data.procedures[position];
    return html("div", { class: "panel" },
      html("h4", { style: `padding-left: ${left - 14}px` }, procedureName(procedure)),
      canvas(each, height, `${chart.y.label} under ${procedure.label}`, marks, area));
  });
  const entries = chart.legend.map((pen) => [penSample(data.pens[pen]), data.pens[pen].label]);
  return [note, legend(entries), html("div", attributes, panels), caption(chart.caption)];
}

function drawDistributions(view) {
  const { scope, note } = chartScope(view);
  const labels = view.shown.map((position) => data.procedures[position]);
  const suffix = " (perfect information)";
  const wanted = Math.max(...labels.map(({ label }) => textWidth(label))) + 12;
  const { each, attributes } = grid(scope.boxes.length, view.width, Math.min(wanted, 240) + 210, 560);
  const [left, right, rowHeight] = [Math.min(wanted, each * 0.55), each - 30, 17];
  const bottom = rowHeight * labels.length + 6;
  const panels = scope.boxes.map(([statistic, packed]) => {
    const boxes = view.shown.map((position) => unpack(packed, 5)[position]);
    const range = paddedRange(boxes.flat(), 0.05);
    const across = (value) => left + Math.min(1, Math.max(0, (value - range[0]) / (range[1] - range[0]))) * (right - left);
    const axis = ticks(range, (right - left) / (textWidth(formatNumber(range[1])) + 20)).map(({ value, label }) => [
      line(across(value), 0, across(value), bottom, GRID), text(across(value), bottom + 9, label)]);
    const rows = boxes.map((box, row) => {
      const [low, lower, median, upper, high] = box.map(across);
      const { name, perfect } = labels[row];
      const [y, colour, mark] = [(row + 0.7) * rowHeight, perfect ? GREY : BLUE, perfect ? suffix : ""];
      return [
        text(left - 6, y, shortened(name, left - 8 - textWidth(mark)) + mark, "end"),
        line(low, y, high, y, colour),
        line(lower, y, upper, y, colour, { "stroke-width": 10, opacity: 0.5 }),
        line(median, y - 6, median, y + 6, INK, { "stroke-width": 2 }),
      ];
    });
    const title = data.statistics[statistic].amount;
    return html("div", { class: "panel" }, html("h4", {}, title), canvas(each, bottom + 20, title, axis, rows));
  });
  return [note, html("div", attributes, panels), caption(scope.boxesCaption)];
}

function markerShape({ shape, colour, hollow }, x, y) {
  const outline = {
    o: "M-5.5,0a5.5,5.5 0 1,0 11,0a5.5,5.5 0 1,0 -11,0", D: "M0,-6.5L6.5,0L0,6.5L-6.5,0Z",
    v: "M-6,-4.5H6L0,6.5Z", s: "M-4.5,-4.5h9v9h-9Z",
  }[shape];
  const look = { fill: hollow ? "#fff" : colour, stroke: hollow ? colour : "#fff", "stroke-width": hollow ? 1.6 : 0.8 };
  return svg("path", { d: outline, transform: `translate(${x} ${y})`, ...look });
}

// The same search as place_labels in mse/reports/labels.py, repeated here because the reader picks the axes.
function placeLabels(points, area) {
  const taken = points.map(({ x, y }) => ({ x, y, halfWidth: 7, halfHeight: 7 }));
  const clamp = (value) => Math.max(-1, Math.min(1, 2 * value));
  return points.map((point) => {
    const [halfWidth, halfHeight] = [textWidth(point.text, 12.5) / 2 + 2, 7.5];
    let best = { cost: Infinity };
    for (const distance of [9, 20, 36, 55, 80, 105, 140]) {
      for (let turn = 0; turn < 16; turn++) {
        const [dx, dy] = [Math.cos((turn * Math.PI) / 8), -Math.sin((turn * Math.PI) / 8)];
        const [x, y] = [point.x + dx * distance + clamp(dx) * halfWidth, point.y + dy * distance + clamp(dy) * halfHeight];
        const outside = Math.max(0, area.left - x + halfWidth, x + halfWidth - area.right) +
          Math.max(0, area.top - y + halfHeight, y + halfHeight - area.bottom);
        const overlap = taken.reduce((sum, other) => sum +
          Math.max(0, halfWidth + other.halfWidth - Math.abs(x - other.x)) *
          Math.max(0, halfHeight + other.halfHeight - Math.abs(y - other.y)), 0);
        const away = (other) => Math.hypot(x - other.x, y - other.y);
        const astray = away(point) - Math.min(...points.map(away));
        const cost = 10 * overlap + 100 * outside + 3 * astray + distance + (turn % 4 ? 0 : 2); // bars run straight across and up
        if (cost < best.cost) best = { cost, x, y, halfWidth, halfHeight, distance };
      }
    }
    taken.push(best);
    const nearX = Math.max(best.x - halfWidth, Math.min(best.x + halfWidth, point.x));
    const nearY = Math.max(best.y - halfHeight, Math.min(best.y + halfHeight, point.y));
    const leader = best.distance > 9 && line(point.x, point.y, nearX, nearY, GREY, { "stroke-width": 0.6 });
    return { leader, label: text(best.x, best.y, point.text, "middle", { class: "label" }) };
  });
}

function drawTradeOff(view, chosen) {
  const [across, up] = chosen.map((statistic) => unpack(view.scope.estimates[statistic]));
  const drawn = view.shown.filter((position) => Number.isFinite(across[position][0] + up[position][0]));
  const thresholds = chosen.map((statistic) => view.scope.objectives.filter(([on]) => on === statistic).map(([, value]) => value));
  const [x, y] = [across, up].map((estimates, axis) => {
    const statistic = data.statistics[chosen[axis]];
    const values = drawn.flatMap((position) => [0, 2, 3].map((part) => estimates[position][part]));
    let [low, high] = paddedRange([...values, ...thresholds[axis]], 0.1);
    if (statistic.probability) [low, high] = [Math.max(low, -0.06 * (high - low)), Math.min(high, 1 + 0.06 * (high - low))];
    return { label: statistic.axis, range: [low, high], percent: statistic.probability };
  });
  const width = Math.min(view.width, 900);
  const height = Math.max(380, Math.round(width * 0.56));
  const area = frame(width, height, x, y, 12.5);
  const longest = Math.max(...drawn.map((position) => textWidth(data.procedures[position].name, 12.5)));
  const numbered = drawn.length > data.mostNamed || longest > (area.right - area.left) / 3;
  const [showX, showY] = chosen.map((statistic) => formatOf(data.statistics[statistic]));
  const within = (axis, value) => Math.max(axis.range[0], Math.min(axis.range[1], value));
  const points = drawn.map((position) => {
    const procedure = data.procedures[position];
    const [xs, ys] = [across[position].map((v) => area.across(within(x, v))), up[position].map((v) => area.up(within(y, v)))];
    const marker = data.markers[procedure.marker];
    const bars = [[xs[2], ys[0], xs[3], ys[0]], [xs[0], ys[2], xs[0], ys[3]]].filter((ends) => ends.every(Number.isFinite));
    const tip = svg("title", {}, `${procedure.label}: ${showX(across[position][0])}, ${showY(up[position][0])}`);
    return {
      x: xs[0], y: ys[0], marker, text: numbered ? String(position + 1) : procedure.name,
      bars: bars.map((ends) => line(...ends, marker.colour, { opacity: 0.7 })),
      mark: svg("g", { class: "point" }, tip, markerShape(marker, xs[0], ys[0])),
    };
  });
  const limit = data.pens.limit;
  const limits = [
    thresholds[0].map((value) => penMarks(limit, [[area.across(value), area.top], [area.across(value), area.bottom]])),
    thresholds[1].map((value) => penMarks(limit, [[area.left, area.up(value)], [area.right, area.up(value)]])),
  ].flat();
  const labels = placeLabels(points, area);
  const used = Object.values(data.markers).filter((marker) => points.some((point) => point.marker === marker));
  const entries = used.map((marker) => [markerShape(marker, 11, 7), marker.label]);
  const missing = view.shown.filter((position) => !drawn.includes(position)).map((position) => data.procedures[position].label);
  const judged = data.procedures.some(({ marker }) => ["pass", "fail", "too close to call"].includes(marker));
  return [
    legend(limits.length ? [...entries, [penSample(limit), "Objective"]] : entries),
    canvas(width, height, `${y.label} against ${x.label}`, area.marks, limits, points.map(({ bars }) => bars),
      labels.map(({ leader }) => leader), points.map(({ mark }) => mark), labels.map(({ label }) => label)),
    numbered && html("div", { class: "key" }, drawn.map((position) =>
      html("span", {}, html("b", {}, position + 1), " ", data.procedures[position].label))),
    caption([
      `Trade-off in ${view.scope.description}. Bars are 95% intervals of Monte Carlo error.`,
      judged && " Shapes give the verdicts of the table of objectives, whichever model is shown.",
      missing.length > 0 && ` Not drawn, because a value is infinite: ${missing.join(", ")}.`,
    ]),
  ];
}
