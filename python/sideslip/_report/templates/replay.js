// The scene: the moment to show first, and runs with name, colour, body, stopped, cones
// [[x, y, struck]], and the columns time, x, y, yaw, steer, speed, sideslip and brakes (four, from
// 0 to 1). Each run gets a camera that follows it.
(() => {
  const root = document.currentScript.parentElement;
  const scene = JSON.parse(root.querySelector("script[type='application/json']").textContent);
  const canvas = root.querySelector("canvas");
  const [button, slider, clock, pace] = root.querySelectorAll("button, input, output, select");
  const pen = canvas.getContext("2d");
  const columns = Math.ceil(scene.runs.length / Math.ceil(scene.runs.length / 3));
  const gap = 12;
  const height = canvas.height * (scene.runs.length > columns ? 0.7 : 1);
  const width = (canvas.width + gap) / columns;
  canvas.height = height * Math.ceil(scene.runs.length / columns);
  slider.max = Math.max(...scene.runs.map((run) => run.time[run.time.length - 1]));
  slider.value = scene.moment;

  function stateAt(run, time) {
    let row = run.time.findIndex((t) => t > time);
    if (row < 0) row = run.time.length - 1;
    const before = Math.max(row - 1, 0);
    const span = run.time[row] - run.time[before];
    const share = span > 0 ? Math.min((time - run.time[before]) / span, 1) : 0;
    const state = { row };
    for (const key of ["x", "y", "yaw", "steer", "speed"]) {
      state[key] = run[key][before] + share * (run[key][row] - run[key][before]);
    }
    state.sideslip = run.sideslip[share < 0.5 ? before : row];
    return state;
  }

  function drawGround(centre, reach) {
    pen.strokeStyle = "#dfe2e6";
    pen.lineWidth = 0.04;
    pen.beginPath();
    for (let i = -Math.ceil(reach / 5); i <= Math.ceil(reach / 5); i++) {
      const [x, y] = [centre.x, centre.y].map((c) => 5 * (Math.round(c / 5) + i));
      pen.moveTo(x, centre.y - reach);
      pen.lineTo(x, centre.y + reach);
      pen.moveTo(centre.x - reach, y);
      pen.lineTo(centre.x + reach, y);
    }
    pen.stroke();
  }

  function drawCones(run, state) {
    for (const [x, y, struck] of run.cones) {
      const down = struck && x < state.x + run.body.nose;
      pen.fillStyle = down ? "#c4161c" : "#e69f00";
      pen.beginPath();
      pen.arc(x, y, down ? 0.3 : 0.18, 0, 2 * Math.PI);
      pen.fill();
    }
  }

  function drawHeading(run, state) {
    if (state.speed < 1) return;
    const tip = 1.1 * run.body.length;
    pen.save();
    pen.translate(state.x, state.y);
    pen.rotate(state.yaw + (state.sideslip * Math.PI) / 180);
    pen.strokeStyle = "#22262b";
    pen.lineWidth = 0.015 * tip;
    pen.beginPath();
    pen.moveTo(0, 0);
    pen.lineTo(tip, 0);
    pen.moveTo(0.9 * tip, 0.05 * tip);
    pen.lineTo(tip, 0);
    pen.lineTo(0.9 * tip, -0.05 * tip);
    pen.stroke();
    pen.restore();
  }

  function drawVehicle(run, state, opacity) {
    const body = run.body;
    pen.save();
    pen.globalAlpha = opacity;
    pen.strokeStyle = pen.fillStyle = run.colour;
    pen.lineWidth = 0.08;
    pen.beginPath();
    for (let i = 0; i < state.row; i++) pen.lineTo(run.x[i], run.y[i]);
    pen.lineTo(state.x, state.y);
    pen.stroke();
    pen.translate(state.x, state.y);
    pen.rotate(state.yaw);
    pen.beginPath();
    const corners = [0.1, 0.35, 0.35, 0.1].map((share) => share * body.width);
    pen.roundRect(body.nose - body.length, -body.width / 2, body.length, body.width, corners);
    pen.fill();
    pen.fillStyle = "#ffffffb0";
    pen.fillRect(body.nose - 0.38 * body.length, -0.3 * body.width, 0.1 * body.length, 0.6 * body.width);
    run.brakes.forEach((brake, wheel) => {
      const share = Math.sqrt(brake[state.row]);
      const half = (0.35 + 0.25 * share) * body.radius;
      pen.save();
      pen.fillStyle = `rgb(${34 + 221 * share}, 38, 43)`;
      pen.translate(wheel < 2 ? body.front : -body.rear, ((wheel % 2 ? -1 : 1) * body.track) / 2);
      pen.rotate(wheel < 2 ? state.steer : 0);
      pen.fillRect(-body.radius, -half, 2 * body.radius, 2 * half);
      pen.restore();
    });
    pen.restore();
  }

  function draw() {
    const time = Number(slider.value);
    const states = scene.runs.map((run) => stateAt(run, time));
    clock.textContent = `${time.toFixed(2)} s`;
    pen.clearRect(0, 0, canvas.width, canvas.height);
    scene.runs.forEach((run, i) => {
      const scale = height / (4 * run.body.length);
      pen.save();
      pen.translate((i % columns) * width, Math.floor(i / columns) * height);
      pen.beginPath();
      pen.roundRect(0, 0, width - gap, height - gap, 8);
      pen.clip();
      pen.fillStyle = "#f5f6f7";
      pen.fill();
      pen.save();
      pen.translate(width / 2, height / 2);
      pen.scale(scale, -scale);
      pen.translate(-states[i].x, -states[i].y);
      drawGround(states[i], Math.max(width, height) / scale);
      scene.runs.forEach((other, k) => k === i || drawVehicle(other, states[k], 0.15));
      drawVehicle(run, states[i], 1);
      drawHeading(run, states[i]);
      drawCones(run, states[i]);
      pen.restore();
      pen.fillStyle = run.colour;
      pen.font = "bold 30px system-ui, sans-serif";
      pen.fillText(run.name, 20, 44);
      pen.fillStyle = "#22262b";
      pen.font = "26px system-ui, sans-serif";
      const { speed, sideslip } = states[i];
      pen.fillText(`${speed.toFixed(0)} km/h, sideslip ${sideslip.toFixed(1)}\u00b0`, 20, 80);
      const end = run.time[run.time.length - 1];
      pen.fillStyle = "#c4161c";
      if (run.stopped && time >= end) pen.fillText(`stopped at ${end.toFixed(2)} s`, 20, 116);
      pen.restore();
    });
  }

  let frame = null;
  let untouched = true;
  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    untouched = false;
    button.textContent = "Play";
  }
  function play() {
    if (untouched || Number(slider.value) >= Number(slider.max)) slider.value = 0;
    let last = performance.now();
    const advance = () => {
      const now = performance.now();
      slider.value = Number(slider.value) + (pace.value * (now - last)) / 1000;
      last = now;
      draw();
      if (Number(slider.value) >= Number(slider.max)) pause();
      else frame = requestAnimationFrame(advance);
    };
    button.textContent = "Pause";
    advance();
  }
  button.addEventListener("click", () => (frame === null ? play() : pause()));
  slider.addEventListener("input", () => {
    pause();
    draw();
  });
  draw();
})();
