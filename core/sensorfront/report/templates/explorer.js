// Links the plots, the table and the pictures.

const PAGE_ROWS = 10, MOST_MARKED = 20;
const data = JSON.parse(find("#data").textContent), { measures } = data;
const asPlotted = (value, column) => (measures[column].isShare ? asPercent(value) : value);
const ranks = new Map(data.shortlist.map((id, at) => [id, at + 1]));
const everything = data.ids.map((id, at) => (
  { id, at, stored: data.values[at], values: data.values[at].map(asPlotted), step: data.steps?.[at], rank: ranks.get(id) ?? 0 }));
const byId = new Map(everything.map((design) => [design.id, design]));
const steps = [...new Set(data.steps)].sort((a, b) => a - b);
const state = { designs: [], selection: [], shown: everything[0], held: null, sort: 0, descending: false, page: 0 };

function valueOf({ stored }, at) {
  const { isShare, digits } = measures[at];
  return isShare ? `${formatShare(stored[at], digits)}%` : formatNumber(stored[at], digits);
}

function differenceOf(change, at) {
  const size = measures[at].isShare ? formatShare(Math.abs(change), 3) : formatNumber(Math.abs(change), 3);
  return `${change > 0 ? "+" : "−"}${size}${measures[at].isShare ? (size === "1" ? " point" : " points") : ""}`;
}

const axisName = ({ name, axisUnit }) => (axisUnit ? `${name} (${axisUnit})` : name);

function titleOf({ id, rank, step }) {
  const [opening, acted] = data.openings[step] ?? [];
  const remarks = [rank === 1 && "recommended", rank > 1 && "on the shortlist", acted && opening === id && "used at this step"];
  return [`Design ${id}`, ...remarks.filter(Boolean)].join(" · ");
}

// Pictures come in compressed packets, each of which is opened when it is first needed.

const opened = new Map();
function unpack(packet) {
  if (!opened.has(packet)) {
    const bytes = new Blob([Uint8Array.from(atob(packet), (letter) => letter.charCodeAt(0))]);
    opened.set(packet, new Response(bytes.stream().pipeThrough(new DecompressionStream("deflate"))).json());
  }
  return opened.get(packet);
}

const awaited = new Map();
async function paint(holder, design) {
  awaited.set(holder, design);
  let { at } = design;
  const [, packet] = data.packets.find(([count]) => at < count || void (at -= count));
  const [pictures, shared] = await Promise.all([unpack(packet), unpack(data.shared)]);
  if (awaited.get(holder) !== design) return;
  holder.innerHTML = pictures[at].replace(/<!--(\d+)-->/g, (_, number) => shared[number]);
  holder.dataset.design = design.id;
  addZoom(holder);
  keepLabelsApart(holder);
}

// The table.

const columns = [
  { name: "shortlist", unit: "", key: (design) => design.rank || Number.MAX_VALUE,
    cell: ({ rank }) => (rank === 1 ? make("span", { title: "recommended" }, "★") : rank ? make("i", { class: "dot listed", title: "on the shortlist" }) : "") },
  { name: "design", unit: "", key: ({ id }) => id, cell: ({ id }) => String(id) },
  ...measures.map(({ name, unit }, at) => ({ name, unit, key: ({ values }) => values[at], cell: (design) => valueOf(design, at) })),
];

function sortBy(column) {
  Object.assign(state, { descending: state.sort === column && !state.descending, sort: column });
  select();
}

/** On a narrow screen the picture lies above the table, and may be out of sight. */
function pick(design) {
  show(design);
  if (find("#pair").hidden && matchMedia("(max-width: 900px)").matches) find("#viewer").scrollIntoView({ behavior: "smooth" });
}

function drawTable() {
  const { selection, page, shown } = state, first = page * PAGE_ROWS, rows = selection.slice(first, first + PAGE_ROWS);
  find("#designs thead tr").childNodes.forEach((cell, at) =>
    cell.setAttribute("aria-sort", at !== state.sort ? "none" : state.descending ? "descending" : "ascending"));
  const focused = document.activeElement?.dataset?.id;
  find("#designs tbody").replaceChildren(...rows.map((design) => make("tr", {
    tabindex: 0, "data-id": design.id, "aria-current": design === shown,
    onclick: () => pick(design), onkeydown: ({ key }) => { if (key === "Enter") pick(design); },
  }, ...columns.map(({ cell }) => make("td", {}, cell(design))))));
  if (focused) find(`#designs [data-id="${focused}"]`)?.focus({ preventScroll: true });
  find("#page").textContent = rows.length
    ? `${first + 1} to ${first + rows.length} of ${formatNumber(selection.length)}` : "No design lies in all of these ranges.";
  find("#previous").disabled = !page;
  find("#next").disabled = first + PAGE_ROWS >= selection.length;
}

function download() {
  const quote = (text) => `"${text.replaceAll('"', '""')}"`, dynamic = steps.length > 0;
  const header = ["id", ...measures.map(({ header }) => quote(header)), ...(dynamic ? ["step"] : [])];
  const rows = state.selection.map(({ id, stored, step }) => [id, ...stored, ...(dynamic ? [step] : [])]);
  const text = [header, ...rows].map((row) => `${row.join(",")}\n`).join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  make("a", { href, download: "selection.csv" }).click();
}

// What is selected, what is shown, and what is held beside it.

let waiting = false;
const ranges = new Ranges(measures, () => {
  if (!waiting) requestAnimationFrame(() => { waiting = false; select(); });
  waiting = true;
});
const parallel = find("#parallel") && new Parallel(find("#parallel"), ranges);
find("#ranges")?.append(...ranges.boxes);
const scatter = new Scatter(find("#scatter"), ranges, show);
const axisChoices = [find("#x-axis"), find("#y-axis")];

function layOut() {
  const chosen = axisChoices.map((choice) => choice.selectedIndex);
  state.designs = everything.filter(({ step }) => step === state.shown.step);
  find("#x-title").textContent = axisName(measures[chosen[0]]);
  ranges.setDesigns(state.designs);
  parallel?.setDesigns(state.designs);
  scatter.setDesigns(state.designs, chosen);
  select();
}

function select() {
  const { key } = columns[state.sort], sign = state.descending ? -1 : 1;
  state.selection = state.designs.filter((design) => ranges.admits(design))
    .sort((a, b) => sign * (key(a) - key(b)) || a.id - b.id);
  state.page = 0;
  find("#count").textContent = `${formatNumber(state.selection.length)} of ${formatNumber(state.designs.length)} selected`;
  find("#clear").disabled = ranges.ends.flat().every((end) => end === null);
  parallel?.setSelection(state.selection);
  scatter.setSelection(state.selection);
  mark();
}

function mark() {
  const listed = state.selection.filter(({ rank }) => rank).sort((a, b) => a.rank - b.rank).slice(0, MOST_MARKED);
  parallel?.setMarked(listed, state.shown);
  scatter.setMarked(listed, state.shown);
  drawTable();
}

function show(design) {
  const sameStep = design.step === state.designs[0]?.step && state.designs.length;
  state.shown = design;
  if (sameStep) mark(); else layOut();
  if (steps.length) {
    find("#step").value = steps.indexOf(design.step);
    find("#step-number").textContent = design.step;
  }
  find("#viewer").classList.toggle("opening", design.rank === 1);
  find("#viewer-title").textContent = titleOf(design);
  find("#viewer-figures").replaceChildren(...measures.map(({ name, unit }, at) =>
    make("span", { class: "change" }, `${name} `, make("b", {}, valueOf(design, at)), " ", make("small", {}, unit))));
  paint(find("#viewer-picture"), design);
  drawPair();
}

function drawPair() {
  const { held, shown } = state, wasHidden = find("#pair").hidden;
  find("#hold").textContent = held === shown ? "Held: now click another" : "Hold to compare";
  find("#pair").hidden = !held || held === shown;
  if (find("#pair").hidden) return;
  const row = (tag, ...cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  find("#differences").replaceChildren(
    row("th", "", `Design ${held.id}`, `Design ${shown.id}`, "Difference"),
    ...measures.map(({ name, unit, goal }, at) => {
      const change = shown.stored[at] - held.stored[at], verdict = (change < 0) === (goal === "min") ? "better" : "worse";
      const said = data.banded.includes(name) ? differenceOf(change, at) : make("span", { class: verdict }, `${differenceOf(change, at)}, ${verdict}`);
      return row("td", make("span", {}, `${name} `, make("small", {}, unit)), valueOf(held, at), valueOf(shown, at), change ? said : "same");
    }));
  for (const [side, design] of [["held", held], ["other", shown]]) {
    find(`#${side}-title`).textContent = titleOf(design);
    paint(find(`#${side}-picture`), design);
  }
  if (wasHidden) find("#pair").scrollIntoView();
}

function hold(design) {
  state.held = design;
  drawPair();
}

/** Open on the two objectives in which the shortlist, or else the front, varies the most. */
function openingAxes() {
  const listed = everything.filter(({ rank }) => rank), sample = listed.length > 2 ? listed : everything;
  const variety = (designs, at) => new Set(designs.map(({ values }) => values[at])).size;
  const order = measures.map((_, at) => at).sort((a, b) =>
    measures[b].searched - measures[a].searched || variety(sample, b) - variety(sample, a) || variety(everything, b) - variety(everything, a));
  return [order[1] ?? 0, order[0]].sort((a, b) => a - b);
}

find("#designs thead").append(make("tr", {}, ...columns.map(({ name, unit }, at) =>
  make("th", {}, make("button", { onclick: () => sortBy(at) }, ...breakable(name)), make("small", {}, unit || "\u00a0")))));
openingAxes().forEach((column, at) => {
  axisChoices[at].append(...measures.map((measure) => make("option", {}, axisName(measure))));
  Object.assign(axisChoices[at], { selectedIndex: column, onchange: layOut });
});
find("#clear").onclick = () => measures.forEach((_, at) => ranges.set(at, [null, null]));
find("#download").onclick = download;
find("#previous").onclick = () => { state.page--; drawTable(); };
find("#next").onclick = () => { state.page++; drawTable(); };
find("#hold").onclick = () => hold(state.shown);
find("#release").onclick = () => hold(null);
for (const button of document.querySelectorAll("[data-compare]")) {
  button.onclick = () => {
    state.held = byId.get(data.shortlist[0]);
    find("#pair").hidden = true;
    show(byId.get(Number(button.dataset.compare)));
  };
}
if (steps.length) {
  find("#step").max = steps.length - 1;
  find("#step").oninput = ({ target }) => {
    const step = steps[target.value];
    show(byId.get(data.openings[step][0]) ?? everything.find((design) => design.step === step));
  };
}
show(state.shown);
let laidOutAt = find("#plots").clientWidth;
new ResizeObserver(() => {
  if (laidOutAt !== (laidOutAt = find("#plots").clientWidth) && !matchMedia("print").matches) requestAnimationFrame(layOut);
}).observe(find("#plots"));
