// One plot: see plots.py for `spec`. BokehJS draws the axes and the curves. All other text is set
// as the text of elements, so nothing that a user wrote is ever parsed.

// A drag may start after any pause. By default, one of 300 ms makes it a long press instead.
Bokeh.require("core/ui_gestures").UIGestures.press_threshold = 1e9;

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// The index of the first of the rising `values` that is above `value`.
function bisect(values, value) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] > value) high = middle;
    else low = middle + 1;
  }
  return low;
}

// The row nearest in time, or -1 if the trace has ended or not begun.
function rowAt(times, time) {
  const slack = 1e-6 * (1 + Math.abs(time));
  if (!(times[0] - slack <= time && time <= times.at(-1) + slack)) return -1;
  const row = Math.min(bisect(times, time), times.length - 1);
  return row && time - times[row - 1] < times[row] - time ? row - 1 : row;
}

function formatted(value) {
  const size = Math.abs(value);
  if (!Number.isFinite(value)) return "-";
  if (size >= 1e6 || (size && size < 1e-3)) return value.toExponential(0);
  return size >= 1000 ? value.toFixed(0) : String(Number(size < 1 ? value.toFixed(4) : value.toPrecision(4)));
}

// The least and the largest finite value in these arrays, with a margin.
function extent(arrays, margin) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (const value of values) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  if (low > high) return [-1, 1];
  const room = margin * (high - low > 1e-4 * Math.abs(high) ? high - low : 0) || 0.05 * Math.abs(high) || 1;
  return [low - room, high + room];
}

class LinkedPlot {
  // `shared` has the range of the time, the names of the hidden runs, and `seek(time)`.
  constructor(parent, spec, shared) {
    Object.assign(this, { spec, shared, overTime: !spec.x_label });
    this.root = element(parent, "figure", { className: "plot" });
    this.legend = element(this.root, "div", { className: "legend" });
    const title = this.overTime ? spec.label : `${spec.label} over ${spec.x_label}`;
    element(this.legend, "b", { textContent: title });
    this.axes = element(this.root, "div", { className: `axes ${spec.shape}` });
    if (spec.shape === "to_scale") {
      const [x, y] = ["x", "y"].map((key) => extent(spec.traces.map((trace) => trace[key]), 0.1));
      const height = 40 + (this.axes.clientWidth * (y[1] - y[0])) / (x[1] - x[0]);
      this.axes.style.height = `${Math.min(Math.max(height, 130), 320)}px`;
    }
    if (spec.caption) element(this.root, "figcaption", { textContent: spec.caption });
    this.figure = this.makeFigure();
    this.entries = [
      ...spec.bands.map((band) => this.addBand(band)),
      ...spec.traces.map((trace) => this.addTrace(trace)),
    ];
    this.refresh();
  }

  makeFigure() {
    const dimensions = this.overTime ? "width" : "both";
    const match_aspect = this.spec.shape === "to_scale";
    this.tools = {
      zoom: new Bokeh.BoxZoomTool({ dimensions, match_aspect }),
      pan: new Bokeh.PanTool({ dimensions }),
      wheel: new Bokeh.WheelZoomTool({ dimensions, modifiers: { ctrl: true }, maintain_focus: false }),
    };
    const figure = Bokeh.Plotting.figure({
      x_range: this.overTime ? this.linkedRange() : new Bokeh.Range1d(),
      y_range: new Bokeh.Range1d(),
      sizing_mode: "stretch_both",
      tools: Object.values(this.tools),
      toolbar_location: null,
      context_menu: null,
      outline_line_color: null,
      lod_threshold: null,
      min_border_left: 52,
      min_border_right: 20,
      min_border_top: 4,
    });
    const grey = "#7a7f87";
    for (const axis of figure.axes) {
      axis.setv({ axis_line_color: grey, major_tick_line_color: grey, minor_tick_line_color: null });
      axis.setv({ major_tick_in: 0, major_tick_out: 4, major_label_text_font_size: "12px" });
    }
    figure.yaxes[0].ticker.desired_num_ticks = this.spec.shape === "flag" ? 2 : 4;
    if (this.spec.shape === "flag") figure.yaxes[0].ticker.min_interval = 1;
    if (this.overTime) figure.xaxes[0].formatter = new Bokeh.PrintfTickFormatter({ format: "%.7g s" });
    return figure;
  }

  // Each plot is a Bokeh document of its own, and two documents cannot share a range.
  linkedRange() {
    const { range } = this.shared;
    const { start, end, bounds, min_interval } = range;
    const own = new Bokeh.Range1d({ start, end, bounds, min_interval });
    for (const [from, to] of [[range, own], [own, range]]) {
      from.change.connect(() => to.setv({ start: from.start, end: from.end }));
    }
    return own;
  }

  addBand(band) {
    const [x0, x1] = [0, 1].map((side) => Array.from(band.spans).filter((_, i) => i % 2 === side));
    const style = { fill_color: band.colour, fill_alpha: 0.1, line_color: null };
    return this.addEntry(band, "band", [this.figure.vstrip({ x0, x1, ...style })]);
  }

  addTrace(trace) {
    const { colour: color, style } = trace;
    const [x, y] = [Array.from(trace.x), Array.from(trace.y)];
    const marker = { dots: "circle", cones: "triangle", crosses: "x" }[style];
    const cross = { marker: "x", size: 10, line_width: 2, color };
    const renderers = [];
    if (marker) {
      renderers.push(this.figure.scatter({ x, y, ...(marker === "x" ? cross : { marker, size: 6, color }) }));
    } else if (style === "outlines") {
      renderers.push(this.figure.patch({ x, y, color, fill_alpha: 0.3 }));
    } else {
      const line = { line_width: style === "solid" ? 1.7 : 1, line_join: "round" };
      renderers.push(this.figure.line({ x, y, color, line_dash: style === "dashed" ? style : "solid", ...line }));
    }
    if (trace.stopped) renderers.push(this.figure.scatter({ x: x.slice(-1), y: y.slice(-1), ...cross }));
    const entry = this.addEntry(trace, style, renderers);
    entry.times = this.overTime ? x : trace.time;
    if (entry.times) {
      entry.dot = element(this.axes, "div", { className: "dot", hidden: true });
      entry.dot.style.background = color;
      entry.value = element(entry.button, "data");
    }
    return entry;
  }

  addEntry(item, style, renderers) {
    const button = element(this.legend, "button", { type: "button", hidden: style === "outlines" });
    const entry = { item, renderers, button, on: true };
    element(button, "span", { className: `key ${style}` }).style.color = item.colour;
    button.append(item.name);
    button.addEventListener("click", () => {
      entry.on = !entry.on;
      this.refresh();
    });
    return entry;
  }

  async show() {
    const holder = element(this.axes, "div", { className: "canvas" });
    this.axes.prepend(holder);
    this.view = await Bokeh.Plotting.show(this.figure, holder);
    this.tools.wheel.active = this.tools[this.shared.drag].active = true;
    const surface = this.view.canvas_view.events_el;
    // A finger that moves up or down still scrolls the page.
    for (const { style } of [this.view.el, surface]) style.touchAction = "pan-y pinch-zoom";
    if (this.overTime) this.cursor = element(this.axes, "div", { className: "cursor" });
    const { x_range, y_range, properties } = this.figure;
    properties.inner_width.change.connect(() => this.rescale());
    // Later, since a tool sets the y range after the x range.
    x_range.change.connect(() => queueMicrotask(() => (this.overTime ? this.rescale() : this.mark())));
    y_range.change.connect(() => this.mark());
    for (const type of ["pointermove", "pointerdown"]) {
      this.axes.addEventListener(type, (event) => this.point(event));
    }
    // Bokeh would take the start of a finger's scroll for the end of a drag.
    let before = [];
    surface.addEventListener("pointerdown", () => {
      before = [x_range, y_range].map((range) => [range, { start: range.start, end: range.end }]);
    });
    surface.addEventListener("pointercancel", () => {
      setTimeout(() => before.forEach(([range, ends]) => range.setv(ends)));
    });
    this.rescale();
  }

  get visible() {
    return this.entries.filter((entry) => entry.renderers[0].visible);
  }

  refresh() {
    for (const entry of this.entries) {
      const on = entry.on && !this.shared.hidden.has(entry.item.run);
      entry.button.setAttribute("aria-pressed", on);
      for (const renderer of entry.renderers) renderer.visible = on;
    }
    this.rescale();
  }

  // Fit the axes to the visible traces. A time plot fits only those of the times in view.
  rescale() {
    const all = this.visible.map((entry) => entry.item).filter((item) => item.y);
    const traces = all.some((t) => t.sets_scale) ? all.filter((t) => t.sets_scale) : all;
    const { x_range, y_range } = this.figure;
    const inView = ({ x, y }) => y.subarray(Math.max(bisect(x, x_range.start) - 1, 0), bisect(x, x_range.end) + 1);
    const values = traces.map(this.overTime ? inView : (trace) => trace.y);
    let y = extent(this.spec.shape === "flag" ? [[0, 1], ...values] : values, 0.1);
    if (!this.overTime) {
      let x = extent(traces.map((trace) => trace.x), 0.05);
      if (this.spec.shape === "to_scale" && this.view) {
        const { width, height } = this.view.frame.bbox;
        const scale = Math.max((x[1] - x[0]) / width, (y[1] - y[0]) / height);
        const widened = ([low, high], size) => [-1, 1].map((side) => (low + high + side * scale * size) / 2);
        if (Number.isFinite(scale)) [x, y] = [widened(x, width), widened(y, height)];
      }
      x_range.setv({ start: x[0], end: x[1] });
    }
    y_range.setv({ start: y[0], end: y[1] });
    this.mark();
  }

  // The place of a point in the axes' element, in pixels.
  pixel(x, y) {
    const { left, bottom, width, height } = this.view.frame.bbox;
    const share = (value, { start, end }) => (value - start) / (end - start);
    return [left + width * share(x, this.figure.x_range), bottom - height * share(y, this.figure.y_range)];
  }

  // Move the shared cursor to the time under the pointer, or to that of the nearest point.
  point(event) {
    const box = this.axes.getBoundingClientRect();
    const [px, py] = [event.clientX - box.left, event.clientY - box.top];
    const { left, width } = this.view.frame.bbox;
    const { start, end } = this.figure.x_range;
    if (this.overTime) return this.shared.seek(start + ((px - left) / width) * (end - start));
    let [least, time] = [30, null];
    for (const { item, times } of this.visible) {
      times?.forEach((each, row) => {
        const [x, y] = this.pixel(item.x[row], item.y[row]);
        const distance = Math.hypot(x - px, y - py);
        if (distance < least) [least, time] = [distance, each];
      });
    }
    if (time !== null) this.shared.seek(time);
  }

  // Show the cursor, and each trace's value there.
  mark() {
    if (!this.view) return;
    const frame = this.view.frame.bbox;
    for (const { item, times, dot, value, renderers } of this.entries.filter((entry) => entry.dot)) {
      const row = renderers[0].visible ? rowAt(times, this.shared.time) : -1;
      const [x, y] = this.pixel(item.x[row], item.y[row]);
      value.textContent = formatted(item.y[row]);
      dot.hidden = !frame.contains(x, y);
      Object.assign(dot.style, { left: `${x}px`, top: `${y}px` });
    }
    if (this.cursor) {
      const [x] = this.pixel(this.shared.time, 0);
      Object.assign(this.cursor.style, { left: `${x}px`, top: `${frame.top}px`, height: `${frame.height}px` });
    }
  }
}
