// Plots that share a time axis and a cursor, with the replay. See explorer.py for the data.

// Undoes `_compressed` of explorer.py.
async function inflate(text) {
  const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = bytes.length / 4;
  const bits = new Uint32Array(count);
  for (let i = 0; i < count; i++) {
    const step = bytes[i] | (bytes[count + i] << 8) | (bytes[2 * count + i] << 16) | (bytes[3 * count + i] << 24);
    bits[i] = (i ? bits[i - 1] : 0) + step;
  }
  return new Float32Array(bits.buffer);
}

async function explore(root) {
  const find = (selector) => root.querySelector(selector);
  const data = JSON.parse(find("script").textContent);
  const inflated = [];
  async function unpack(value) {
    if (value === null || typeof value !== "object") return value;
    if (Array.isArray(value)) return Promise.all(value.map(unpack));
    if ("array" in value) return (inflated[value.array] ??= inflate(data.arrays[value.array]));
    const items = await unpack(Object.values(value));
    return Object.fromEntries(Object.keys(value).map((key, i) => [key, items[i]]));
  }

  const [sections, scene] = await unpack([data.sections, data.scene]);
  const specs = sections.flatMap((section) => section.plots);
  const timed = specs.length ? specs : [await unpack(data.signals[0][1])];
  const traces = timed.filter((spec) => !spec.x_label).flatMap((spec) => spec.traces);
  const first = Math.min(...traces.map((trace) => trace.x[0] ?? Infinity));
  const last = Math.max(first + 1e-3, ...traces.map((trace) => trace.x.at(-1) ?? -Infinity));
  const range = new Bokeh.Range1d({ start: first, end: last, bounds: [first, last] });
  range.min_interval = 1e-6 * (last - first);
  const shared = { range, hidden: new Set(), drag: "zoom", time: first, seek: (time) => playing || seek(time) };
  const replay = scene && makeReplay(find(".replay"), scene);
  const slider = find("input");
  const plots = [];
  let playing = null;

  function seek(time) {
    shared.time = Math.min(Math.max(time, range.start), range.end);
    Object.assign(slider, { min: range.start, max: range.end }).value = shared.time;
    find("output").textContent = `${shared.time.toFixed(range.end - range.start < 2 ? 3 : 2)} s`;
    for (const plot of plots) plot.mark();
    replay?.(shared.time, shared.hidden);
  }

  async function addPlot(parent, spec) {
    const plot = new LinkedPlot(parent, spec, shared);
    plots.push(plot);
    await plot.show();
    return plot;
  }

  function resetZoom() {
    range.setv({ start: first, end: last });
    for (const plot of plots) plot.rescale();
  }

  function setUpRuns() {
    const runs = new Map(traces.filter((t) => t.run && t.name === t.run).map((t) => [t.run, t.colour]));
    for (const [name, colour] of runs.size > 1 ? runs : []) {
      const button = element(find(".runs"), "button", { type: "button", ariaPressed: "true" });
      element(button, "span", { className: "swatch" }).style.background = colour;
      button.append(name);
      button.addEventListener("click", () => {
        if (!shared.hidden.delete(name)) shared.hidden.add(name);
        button.ariaPressed = !shared.hidden.has(name);
        for (const plot of plots) plot.refresh();
        seek(shared.time);
      });
    }
  }

  function setUpSignals(menu) {
    const added = element(find(".plots"), "div");
    for (const [name, { label }] of data.signals) {
      menu.add(new Option(label.startsWith(name) ? label : `${name}: ${label}`, name));
    }
    menu.addEventListener("change", async () => {
      const [, spec] = data.signals[menu.selectedIndex - 1];
      menu.selectedIndex = 0;
      const plot = await addPlot(added, await unpack(spec));
      const remove = { type: "button", textContent: "\u2715", ariaLabel: "Remove the plot" };
      element(plot.legend, "button", remove).addEventListener("click", () => {
        plots.splice(plots.indexOf(plot), 1);
        plot.root.remove();
      });
      plot.root.scrollIntoView({ block: "nearest" });
    });
  }

  function pause() {
    cancelAnimationFrame(playing);
    playing = null;
    if (replay) find(".play").textContent = "Play";
  }

  function play() {
    if (shared.time === scene.moment || shared.time >= range.end) shared.time = range.start;
    let before = performance.now();
    const advance = () => {
      const now = performance.now();
      seek(shared.time + (find(".pace").value * (now - before)) / 1000);
      before = now;
      if (shared.time >= range.end) pause();
      else playing = requestAnimationFrame(advance);
    };
    find(".play").textContent = "Pause";
    advance();
  }

  setUpRuns();
  if (data.signals.length) setUpSignals(find(".add"));
  find(".play")?.addEventListener("click", () => (playing ? pause() : play()));
  find(".close-up")?.addEventListener("click", () => {
    range.setv({ start: scene.detail[0], end: scene.detail[1] });
    seek(scene.moment);
  });
  find(".reset").addEventListener("click", resetZoom);
  find(".plots").addEventListener("dblclick", (event) => event.target.closest(".axes") && resetZoom());
  find(".drag").addEventListener("change", (event) => {
    shared.drag = event.target.value;
    for (const plot of plots) plot.tools[shared.drag].active = true;
  });
  slider.addEventListener("input", () => {
    pause();
    seek(Number(slider.value));
  });
  range.change.connect(() => seek(shared.time));
  addEventListener("resize", () => seek(shared.time));
  seek(scene?.moment ?? first);

  for (const { heading, plots: own, is_open } of sections) {
    const section = element(find(".plots"), "details", { open: is_open });
    element(section, "summary", { textContent: heading });
    const fill = async () => {
      for (const spec of own) await addPlot(section, spec);
    };
    if (is_open) await fill();
    else section.addEventListener("toggle", fill, { once: true });
  }
  root.classList.add("ready");
}

document.querySelectorAll(".explorer").forEach(explore);
