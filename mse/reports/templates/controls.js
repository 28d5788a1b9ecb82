// Reads the controls and draws everything again.
const PRINTED_WIDTH = 900; // drawn at this width and scaled to the paper, whatever the window's size
const boxes = [...document.querySelectorAll("#procedures input")];
const chosen = (id) => Number(byId(id).value);
const saved = {};
let drawnWidth = 0;

function redraw(width = byId("trade-off").clientWidth || PRINTED_WIDTH) {
  drawnWidth = width;
  const shown = boxes.filter((box) => box.checked).map((box) => Number(box.value));
  const view = { scope: data.scopes[chosen("scope")], shown, width };
  const show = (figure, draw) => {
    const content = shown.length ? draw() : [caption("No procedure is chosen.")];
    figure.replaceChildren();
    fill(figure, { class: shown.length <= 6 ? "short" : "" }, content);
  };
  byId("shown-count").textContent = `${shown.length} of ${boxes.length}`;
  byId("left-out").hidden = shown.length === boxes.length;
  byId("left-out").textContent = `The tables and figures show ${shown.length} of the study's ${boxes.length} procedures.`;
  for (const row of document.querySelectorAll("tr[data-procedure]")) row.hidden = !boxes[row.dataset.procedure].checked;
  for (const place of document.querySelectorAll("[data-scope]")) place.textContent = view.scope.description;

  show(byId("trade-off"), () => drawTradeOff(view, [chosen("x-axis"), chosen("y-axis")]));
  byId("other-chart").dataset.chart = byId("other-trajectory").value;
  byId("other-title").textContent = byId("other-trajectory").selectedOptions[0].textContent;
  for (const figure of document.querySelectorAll("[data-chart]")) show(figure, () => drawPanels(figure.dataset.chart, view));
  show(byId("distributions"), () => drawDistributions(view));

  saved.statistics = fillEstimates(view, "statistic", view.scope.estimates, data.statistics.map(({ name }) => name), view.scope.worst);
  saved.events = fillEstimates(view, "event", view.scope.events, data.events.map((name) => `events_${name}`));
  if (byId("by-model")) saved.by_model = fillByModel(view, chosen("by-model-statistic"));
  if (byId("differences")) saved.differences = fillDifferences(view, chosen("compared"), chosen("baseline"));
}

function choose(id, test) {
  byId(id)?.addEventListener("click", () => {
    boxes.forEach((box, position) => (box.checked = test(data.procedures[position])));
    redraw();
  });
}
choose("show-all", () => true);
choose("show-none", () => false);
choose("show-passing", ({ marker }) => ["pass", "too close to call"].includes(marker));
for (const button of document.querySelectorAll("[data-save]"))
  button.addEventListener("click", () => saveCsv(button.dataset.save, saved[button.dataset.save]));
document.addEventListener("change", () => redraw());
window.addEventListener("resize", () => byId("trade-off").clientWidth !== drawnWidth && !matchMedia("print").matches && redraw());
window.addEventListener("beforeprint", () => redraw(PRINTED_WIDTH));
window.addEventListener("afterprint", () => redraw());
window.addEventListener("pageshow", () => redraw()); // after the browser has restored the controls
byId("no-scripts").remove();
redraw();
