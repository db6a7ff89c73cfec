// The scene: cones [[x, y]], and runs with name, colour, body, and the columns
// time, x, y, yaw, steer, speed and sideslip. Each run gets a camera that follows it.
(() => {
  const root = document.currentScript.parentElement;
  const scene = JSON.parse(root.querySelector("script[type='application/json']").textContent);
  const canvas = root.querySelector("canvas");
  const [slider, button, clock] = ["input", "button", "output"].map((s) => root.querySelector(s));
  const pen = canvas.getContext("2d");
  const columns = Math.min(scene.runs.length, 4);
  const height = canvas.height;
  const width = canvas.width / columns;
  canvas.height = height * Math.ceil(scene.runs.length / columns);
  slider.max = Math.max(...scene.runs.map((run) => run.time[run.time.length - 1]));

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
    pen.fillStyle = "#e69f00";
    for (const [x, y] of scene.cones) {
      pen.beginPath();
      pen.arc(x, y, 0.18, 0, 2 * Math.PI);
      pen.fill();
    }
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
    pen.fillRect(body.nose - body.length, -body.width / 2, body.length, body.width);
    pen.fillStyle = "#ffffffb0";
    pen.fillRect(body.nose - 0.38 * body.length, -0.3 * body.width, 0.1 * body.length, 0.6 * body.width);
    pen.fillStyle = "#22262b";
    for (const [x, steer] of [[body.front, state.steer], [-body.rear, 0]]) {
      for (const side of [-1, 1]) {
        pen.save();
        pen.translate(x, (side * body.track) / 2);
        pen.rotate(steer);
        pen.fillRect(-body.radius, -0.35 * body.radius, 2 * body.radius, 0.7 * body.radius);
        pen.restore();
      }
    }
    pen.restore();
  }

  function draw() {
    const time = Number(slider.value);
    const states = scene.runs.map((run) => stateAt(run, time));
    clock.textContent = `${time.toFixed(2)} s`;
    pen.clearRect(0, 0, canvas.width, canvas.height);
    scene.runs.forEach((run, i) => {
      const scale = height / (6 * run.body.length);
      pen.save();
      pen.translate((i % columns) * width, Math.floor(i / columns) * height);
      pen.beginPath();
      pen.rect(0, 0, width - 6, height - 6);
      pen.clip();
      pen.save();
      pen.translate(width / 2, height / 2);
      pen.scale(scale, -scale);
      pen.translate(-states[i].x, -states[i].y);
      drawGround(states[i], Math.max(width, height) / scale);
      scene.runs.forEach((other, k) => k === i || drawVehicle(other, states[k], 0.15));
      drawVehicle(run, states[i], 1);
      pen.restore();
      pen.fillStyle = run.colour;
      pen.font = "bold 30px system-ui, sans-serif";
      pen.fillText(run.name, 20, 44);
      pen.fillStyle = "#22262b";
      pen.font = "26px system-ui, sans-serif";
      const { speed, sideslip } = states[i];
      pen.fillText(`${speed.toFixed(0)} km/h, sideslip ${sideslip.toFixed(1)}\u00b0`, 20, 80);
      pen.restore();
      pen.fillStyle = "#fff";
      pen.fillRect(((i % columns) + 1) * width - 6, 0, 6, canvas.height);
    });
  }

  let frame = null;
  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    button.textContent = "Play";
  }
  function play() {
    if (Number(slider.value) >= Number(slider.max)) slider.value = 0;
    const origin = performance.now() - 1000 * slider.value;
    const advance = () => {
      slider.value = (performance.now() - origin) / 1000;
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
