// Follows a run. The workers change in place. For a new front the page is loaded again, and
// whatever the reader had chosen is put back.

const POLL_MILLISECONDS = 1000, LONG_CALL_FACTOR = 3;
const edition = find("#live").dataset.edition;
const hasExplorer = typeof state !== "undefined";
const loadedAt = performance.now();
let pointerIsDown = false;
addEventListener("pointerdown", () => { pointerIsDown = true; });
for (const ending of ["pointerup", "pointercancel"]) addEventListener(ending, () => { pointerIsDown = false; });

function duration(seconds) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

function showStatus(now) {
  const left = now.seconds_left === null ? "" : `, about ${duration(now.seconds_left)} left`;
  find("#live-state").textContent = now.status === "running"
    ? `Running for ${duration(now.seconds)}${left}`
    : { finished: "Finished", waiting: "Waiting for results", failed: "Unfinished: it failed" }[now.status] ?? `Unfinished: it was ${now.status}`;
  find("#live-share").style.width = `${100 * (now.share ?? 0)}%`;
  find("#live-counts").textContent =
    `${now.evaluations.toLocaleString("en")} evaluations, ${now.failures.toLocaleString("en")} failed, ${now.front_size.toLocaleString("en")} on the front.`;
  const usual = now.seconds * now.workers.length / Math.max(now.evaluations, 1);
  find("#live-workers").hidden = !now.workers.length;
  find("#live-workers tbody").replaceChildren(...now.workers.map(({ worker, designs, seconds, design, fault }) => {
    const isLong = designs > 0 && seconds > 2 + LONG_CALL_FACTOR * usual * designs;
    const doing = designs ? `scoring ${designs} design${designs > 1 ? "s" : ""}${isLong ? ", for unusually long" : ""}` : fault || "idle";
    const cells = [worker, doing, designs ? duration(seconds) : "", designs ? JSON.stringify(design).slice(0, 120) : ""];
    return make("tr", { class: isLong || fault ? "worse" : "" }, ...cells.map((text) => make("td", {}, text)));
  }));
}

/** A design's id changes as the front grows, so it is remembered by its values. */
function remember() {
  const chosen = { scroll: scrollY };
  if (hasExplorer) {
    const { shown, held, sort, descending, page } = state, axes = axisChoices.map((choice) => choice.selectedIndex);
    const picked = shown.rank === 1 && shown === everything[0] && !restoredPick ? null : shown.values;
    Object.assign(chosen, { ranges: ranges.ends, axes, sort, descending, page, picked, held: held?.values });
  }
  sessionStorage.setItem("chosen", JSON.stringify(chosen));
}

let restoredPick = false;
function restore() {
  const chosen = JSON.parse(sessionStorage.getItem("chosen")) ?? {};
  if (hasExplorer && chosen.ranges?.length === measures.length) {
    const withValues = (values) => everything.find((design) => String(design.values) === String(values));
    chosen.axes.forEach((column, at) => { axisChoices[at].selectedIndex = column; });
    Object.assign(state, { sort: chosen.sort, descending: chosen.descending, held: withValues(chosen.held) ?? null });
    waiting = true;  // so that setting the ranges does not go back to the table's first page later
    chosen.ranges.forEach((range, at) => ranges.set(at, range));
    waiting = false;
    layOut();
    state.page = Math.min(chosen.page, Math.max(Math.ceil(state.selection.length / PAGE_ROWS) - 1, 0));
    restoredPick = Boolean(withValues(chosen.picked));
    show(withValues(chosen.picked) ?? state.shown);
  }
  scrollTo({ top: chosen.scroll ?? 0, behavior: "instant" });
}

async function follow() {
  try {
    const now = await (await fetch("status")).json();
    showStatus(now);
    // A large page takes long to make, so it is left alone for longer.
    const hasRested = performance.now() - loadedAt > Math.max(3000, 4 * loadedAt);
    const isBusy = pointerIsDown || document.activeElement.matches("input, select");
    if (now.edition !== edition && hasRested && !isBusy) {
      remember();
      return location.reload();
    }
  } catch {
    find("#live-state").textContent = "No answer from `sensorfront watch`";
  }
  setTimeout(follow, POLL_MILLISECONDS);
}

history.scrollRestoration = "manual";
restore();
follow();
