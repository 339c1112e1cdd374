// The two plots. A design is { id, values, step, rank }, and a scale maps a value to 0..1.

const BLUE = "#0072b2", GREY = "#c6cdd5";
const percent = (share) => `${(100 * share).toFixed(2)}%`;

/** A name that may wrap after each underscore. */
const breakable = (name) => name.split("_").flatMap((part, at) => (at ? ["_", make("wbr"), part] : [part]));

function formatNumber(value, digits = 4) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e12)) return Number(value.toPrecision(digits)).toExponential();
  const options = size >= 10 ** (digits - 1) ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return (value + 0).toLocaleString("en-US", options);
}

function makeScale(designs, column, { reversed = false, margin = 0 } = {}) {
  let low = Infinity, high = -Infinity;
  for (const { values } of designs) {
    low = Math.min(low, values[column]);
    high = Math.max(high, values[column]);
  }
  const whole = designs.every(({ values }) => Number.isInteger(values[column]));
  const pad = high > low ? margin * (high - low) : Math.abs(low) / 10 || 1;
  const [start, end] = reversed ? [high + pad, low - pad] : [low - pad, high + pad];
  return {
    low, high,
    share: (value) => (value - start) / (end - start),
    value: (share) => start + share * (end - start),
    ticks(count) {
      if (high === low) return [[low, formatNumber(low)]];
      const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
      const step = Math.max(power * [1, 2, 5, 10].find((n) => n * power >= 0.7 * rough), whole ? 1 : 0);
      const digits = Math.min(Math.max(4, Math.ceil(Math.log10(Math.max(-low, high) / step)) + 1), 15);
      const first = Math.ceil((low - pad) / step), last = Math.floor((high + pad) / step);
      return Array.from({ length: Math.min(last - first + 1, 20) }, (_, n) => (first + n) * step)
        .map((value) => [value, formatNumber(value, digits)]);
    },
  };
}

/** Clear a canvas, and give its context and size in CSS pixels. */
function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas, density = Math.min(devicePixelRatio, 2);
  canvas.width = width * density;
  canvas.height = height * density;
  const context = canvas.getContext("2d");
  context.scale(density, density);
  return { context, width, height };
}

/** Parallel coordinates whose axes lie level, so that any number of them fits on a phone. */
class Parallel {
  constructor(root, measures, onBrush) {
    Object.assign(this, { measures, onBrush, ranges: measures.map(() => [null, null]) });
    [this.all, this.chosen, this.overlay] = root.querySelector(".sheets").children;
    this.axes = measures.map((measure, column) => {
      const inputs = ["least", "most"].map((word, end) => make("input", {
        type: "number", step: "any", "aria-label": `${word} ${measure.name}`,
        oninput: ({ target }) => {
          this.ranges[column][end] = Number.isNaN(target.valueAsNumber) ? null : target.valueAsNumber;
          onBrush();
        },
      }));
      const track = make("div", { class: "track", onpointerdown: (event) => this.brush(event, column) });
      const name = make("b", { title: `${measure.name} ${measure.unit}` }, ...breakable(measure.name), " ", make("small", {}, measure.unit));
      root.append(make("div", { class: "axis" }, make("div", { class: "about" }, name, ...inputs), track));
      return { inputs, track, band: make("u") };
    });
  }

  admits({ values }) {
    return this.ranges.every(([low, high], at) => !(values[at] < (low ?? -Infinity) || values[at] > (high ?? Infinity)));
  }

  setRange(column, range) {
    this.ranges[column] = range;
    this.axes[column].inputs.forEach((input, end) => { input.value = range[end] ?? ""; });
    this.onBrush();
  }

  /** A drag sets a range, which is open where it passes an end of the axis. A click clears it. */
  brush(down, column) {
    const { track } = this.axes[column], scale = this.scales[column], box = track.getBoundingClientRect();
    const places = Math.min(Math.max(2 - Math.floor(Math.log10(scale.high - scale.low || 1)), 0), 100);
    const valueAt = (event) => Number(scale.value((event.clientX - box.left) / box.width).toFixed(places));
    let moved = false;
    track.setPointerCapture(down.pointerId);
    track.onpointermove = (event) => {
      if (!(moved ||= Math.abs(event.clientX - down.clientX) > 3)) return;
      const [low, high] = [valueAt(down), valueAt(event)].sort((a, b) => a - b);
      this.setRange(column, [low > scale.low ? low : null, high < scale.high ? high : null]);
    };
    track.onpointerup = () => moved || this.setRange(column, [null, null]);
    track.onlostpointercapture = () => { track.onpointermove = track.onpointerup = null; };
  }

  setDesigns(designs) {
    this.scales = this.measures.map(({ goal }, at) => makeScale(designs, at, { reversed: goal === "min" }));
    this.axes.forEach(({ inputs, track, band }, at) => {
      const scale = this.scales[at], ticks = scale.ticks(track.clientWidth < 300 ? 3.5 : 6);
      track.replaceChildren(...ticks.map(([value, text]) => make("i", { style: `left:${percent(scale.share(value))}` }, text)), band);
      [scale.low, scale.high].forEach((value, end) => { inputs[end].placeholder = formatNumber(value, 3); });
    });
    this.stroke(this.all, designs, GREY);
  }

  setSelection(designs) {
    this.stroke(this.chosen, designs, BLUE);
    this.axes.forEach(({ band }, at) => {
      const [low, high] = this.ranges[at], scale = this.scales[at];
      const ends = [low ?? scale.low, high ?? scale.high].map((value) => Math.min(Math.max(scale.share(value), 0), 1));
      band.hidden = low === null && high === null;
      band.style.cssText = `left:${percent(Math.min(...ends))};width:${percent(Math.abs(ends[1] - ends[0]))}`;
    });
  }

  setMarked(listed, shown) {
    const lines = (design, kind) => this.measures.slice(1).map((_, at) => {
      const [[x1, y1], [x2, y2]] = [at, at + 1].map((column) => this.place(design, column).map(percent));
      return make("line", { class: kind, x1, y1, x2, y2 });
    });
    this.overlay.replaceChildren(...listed.flatMap((design) => lines(design, "listed")), ...lines(shown, "shown"));
  }

  place({ values }, column) {
    return [this.scales[column].share(values[column]), (column + 0.5) / this.measures.length];
  }

  stroke(canvas, designs, colour) {
    const { context, width, height } = blank(canvas);
    context.strokeStyle = colour;
    context.globalAlpha = Math.min(Math.max(3 / designs.length ** 0.55, 0.025), 0.6);
    for (const design of designs) {
      context.beginPath();
      for (let column = 0; column < this.measures.length; column++) {
        const [x, y] = this.place(design, column);
        context.lineTo(x * width, y * height);
      }
      context.stroke();
    }
  }
}

class Scatter {
  constructor(root, onPick) {
    [this.canvas, this.overlay, this.labels] = root.children;
    root.onclick = (event) => {
      const design = this.nearest(event);
      if (design) onPick(design);
    };
    root.onpointermove = (event) => {
      const design = this.nearest(event);
      root.title = design ? `Design ${design.id}` : "";
    };
  }

  setDesigns(designs, columns) {
    Object.assign(this, { designs, columns, scales: columns.map((at) => makeScale(designs, at, { margin: 0.05 })) });
    const [across, up] = this.scales;
    this.labels.replaceChildren(
      ...across.ticks(this.canvas.clientWidth < 400 ? 3.5 : 6).map(([value, text]) =>
        make("i", { class: "x", style: `left:${percent(across.share(value))}` }, text)),
      ...up.ticks(5).map(([value, text]) =>
        make("i", { class: "y", style: `top:${percent(1 - up.share(value))}` }, text)));
  }

  setSelection(selection) {
    this.selection = selection;
    const { context, width, height } = blank(this.canvas);
    const radius = selection.length > 1000 ? 2 : selection.length > 150 ? 3 : 4;
    const passed = selection.length < this.designs.length ? this.designs : [];
    for (const [designs, colour, size] of [[passed, GREY, 1.6], [selection, BLUE, radius]]) {
      context.fillStyle = colour;
      context.globalAlpha = designs.length > 1000 ? 0.45 : 0.75;
      for (const design of designs) {
        const [x, y] = this.place(design);
        context.beginPath();
        context.arc(x * width, y * height, size, 0, 2 * Math.PI);
        context.fill();
      }
    }
  }

  setMarked(listed, shown) {
    const mark = (design, ...parts) => {
      const [x, y] = this.place(design).map(percent);
      return make("svg", { x, y, overflow: "visible" }, ...parts);
    };
    this.overlay.replaceChildren(
      ...[...listed].reverse().map((design) => mark(design,
        make("rect", { class: "listed", x: -7.5, y: -7.5, width: 15, height: 15, rx: 3 }),
        make("text", { y: 3.5 }, String(design.rank)))),
      mark(shown, make("circle", { class: "shown", r: 11 })));
  }

  place({ values }) {
    return [this.scales[0].share(values[this.columns[0]]), 1 - this.scales[1].share(values[this.columns[1]])];
  }

  /** The selected design under the pointer. A shortlisted one wins, as its badge lies on top. */
  nearest({ clientX, clientY }) {
    const box = this.canvas.getBoundingClientRect();
    let found = null, least = 30;
    for (const design of this.selection) {
      const [x, y] = this.place(design);
      let distance = Math.hypot(box.left + x * box.width - clientX, box.top + y * box.height - clientY);
      if (design.rank && distance < 8) distance -= 8;
      if (distance < least) [found, least] = [design, distance];
    }
    return found;
  }
}
