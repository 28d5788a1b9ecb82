// The tables that follow the reader's choices. Each returns its rows for saving as CSV.
const ESTIMATE_COLUMNS = ["value", "standard_error", "lower", "upper"];
const SUMMARY_COLUMNS = ["operating_model", "procedure", "perfect_information", "statistic", ...ESTIMATE_COLUMNS];

// An event that was never seen has a standard error of 0, but is not impossible: its interval says so.
function estimateText([value, error, lower, upper], show, model) {
  const doubt = error === 0 && lower !== upper ? `${show(lower)} to ${show(upper)}` : `±\u00a0${show(error, 2)}`;
  return [show(value), html("small", {}, doubt), model && html("small", {}, `in ${model}`)];
}
const numberCell = (...content) => html("td", { class: "number" }, content);
const rowHeading = (content) => html("th", { scope: "row" }, content);

function table(headings, rows, textColumns = [0]) {
  const head = headings.map((heading, column) => html("th", textColumns.includes(column) ? {} : { class: "number" }, heading));
  return html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, rows.map((cells) => html("tr", {}, cells))));
}

function summaryRow(scope, position, name, estimate) {
  const { name: procedure, perfect } = data.procedures[position];
  return [scope.name, procedure, perfect, name, ...estimate];
}

// These tables are in the page already, for readers without scripts. Only their numbers change.
function fillEstimates(view, kind, packed, names, worst) {
  const estimates = packed.map((column) => unpack(column));
  for (const cell of document.querySelectorAll(`td[data-${kind}]`)) {
    const [column, position] = [cell.dataset[kind], cell.parentElement.dataset.procedure];
    cell.replaceChildren();
    const show = formatOf(kind === "statistic" ? data.statistics[column] : null);
    fill(cell, {}, estimateText(estimates[column][position], show, worst?.[column][position]));
  }
  const rows = view.shown.flatMap((position) => names.map((name, column) => summaryRow(view.scope, position, name, estimates[column][position])));
  return [SUMMARY_COLUMNS, ...rows];
}

function fillByModel(view, statistic) {
  const { name, heading } = data.statistics[statistic];
  const estimates = data.scopes.map((scope) => unpack(scope.estimates[statistic]));
  const headings = data.scopes.map((scope) => [scope.name, scope.robustness && html("small", {}, "robustness")]);
  const rows = view.shown.map((position) => [
    rowHeading(procedureName(data.procedures[position])),
    data.scopes.map((scope, column) => numberCell(estimateText(estimates[column][position], formatOf(data.statistics[statistic]), scope.worst?.[statistic][position]))),
  ]);
  byId("by-model").replaceChildren(table(["Procedure", ...headings], rows));
  byId("by-model-caption").textContent = `${heading}.`;
  const saved = data.scopes.flatMap((scope, column) => view.shown.map((position) => summaryRow(scope, position, name, estimates[column][position])));
  return [SUMMARY_COLUMNS, ...saved];
}

// Each pair is stored once, as the later procedure minus the earlier.
function difference(packed, procedure, baseline) {
  if (procedure === baseline) return [0, 0, 0, 0];
  const [later, earlier] = [Math.max(procedure, baseline), Math.min(procedure, baseline)];
  const [value, error, lower, upper] = unpack(packed)[(later * (later - 1)) / 2 + earlier];
  return procedure === later ? [value, error, lower, upper] : [-value, error, -upper, -lower];
}

function fillDifferences(view, procedure, baseline) {
  const scope = view.scope.differences ? view.scope : data.scopes[data.main];
  const [first, second] = [data.procedures[procedure], data.procedures[baseline]];
  const columns = ["operating_model", "procedure", "baseline", "statistic", ...ESTIMATE_COLUMNS];
  if (!scope.differences) {
    byId("differences-caption").textContent = "There are too many pairs for this page. Use mse.open_results(DIR).differences().";
    return [columns];
  }
  const found = scope.differences.map((packed) => difference(packed, procedure, baseline));
  const rows = data.statistics.map((statistic, row) => {
    const [value, , lower, upper] = found[row];
    const better = value > 0 === (statistic.better === "higher");
    const reading = lower > 0 || upper < 0 ? html("span", { class: `tick ${better ? "pass" : "fail"}` }, better ? "better" : "worse")
      : value === 0 ? "no difference seen" : "too close to call";
    const [values, show] = [unpack(scope.estimates[row]), formatOf(statistic)];
    return [
      rowHeading(statistic.heading),
      numberCell(show(values[procedure][0])), numberCell(show(values[baseline][0])),
      numberCell(`${value > 0 ? "+" : ""}${show(value)}`, html("small", {}, `${show(lower)} to ${show(upper)}`)),
      html("td", {}, reading),
    ];
  });
  const headings = ["Statistic", procedureName(first), procedureName(second), ["Difference", html("small", {}, "95% interval")], "Reading"];
  byId("differences").replaceChildren(table(headings, rows, [0, 4]));
  byId("differences-caption").textContent =
    `${first.label} minus ${second.label}, in ${scope.description}${scope === view.scope ? "" : " (not the choice above, for which the page has no pairs)"}. ` +
    "Both met the same futures, so this is sharper than comparing their separate intervals.";
  const marks = [first.perfect, second.perfect];
  return [
    [...columns, "procedure_perfect_information", "baseline_perfect_information"],
    ...data.statistics.map(({ name }, row) => [scope.name, first.name, second.name, name, ...found[row], ...marks]),
  ];
}

// As in mse/files/csv_writer.py, an apostrophe keeps a spreadsheet from running text as a formula.
function saveCsv(name, rows) {
  const field = (cell) => {
    if (typeof cell !== "string") return Number.isNaN(cell) ? "" : String(cell).replace("Infinity", "inf");
    return `"${(/^\s*[=+\-@]/.test(cell) ? `'${cell}` : cell).replaceAll('"', '""')}"`;
  };
  const content = rows.map((row) => `${row.map(field).join(",")}\n`).join("");
  html("a", { download: `${name}.csv`, href: `data:text/csv;charset=utf-8,${encodeURIComponent(content)}` }).click();
}
