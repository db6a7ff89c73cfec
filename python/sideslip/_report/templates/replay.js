// The scene: the moment to show first, the times of a close-up if any, and runs with name, colour, body, stopped, cones
// [[x, y, struck]], and the columns time, x, y, yaw, steer, speed, sideslip and brakes (four, from
// 0 to 1). Returns a function of the time and the hidden runs, which draws a camera for each run.
function makeReplay(canvas, scene) {
  const pen = canvas.getContext("2d");
  const gap = 6;

  function stateAt(run, time) {
    const row = Math.min(bisect(run.time, time), run.time.length - 1);
    const before = Math.max(row - 1, 0);
    const span = run.time[row] - run.time[before];
    const share = span > 0 ? Math.min((time - run.time[before]) / span, 1) : 0;
    const state = { row };
    for (const key of ["x", "y", "yaw", "steer", "speed", "sideslip"]) {
      state[key] = run[key][before] + share * (run[key][row] - run[key][before]);
    }
    if (Math.abs(run.sideslip[row] - run.sideslip[before]) > 180) state.sideslip = run.sideslip[row];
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
    for (let i = Math.max(state.row - 1000, 0); i < state.row; i++) pen.lineTo(run.x[i], run.y[i]);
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

  function drawCaption(run, state, time, width) {
    const size = width < 170 ? 11 : 13;
    const speed = `${state.speed.toFixed(0)} km/h`;
    const end = run.time.at(-1);
    pen.fillStyle = run.colour;
    pen.font = `bold ${size + 1}px system-ui, sans-serif`;
    pen.fillText(run.name, 8, size + 6);
    pen.fillStyle = "#22262b";
    pen.font = `${size}px system-ui, sans-serif`;
    pen.fillText(`${speed}, sideslip ${state.sideslip.toFixed(1)}\u00b0`, 8, 2 * size + 9);
    pen.fillStyle = "#c4161c";
    if (run.stopped && time >= end) pen.fillText(`stopped at ${end.toFixed(2)} s`, 8, 3 * size + 12);
  }

  return (time, hidden) => {
    const runs = scene.runs.filter((run) => !hidden.has(run.name));
    const states = runs.map((run) => stateAt(run, time));
    const { clientWidth, clientHeight } = canvas;
    const most = Math.ceil(Math.sqrt(runs.length));
    const across = clientWidth > 1.5 * clientHeight ? most : Math.ceil(runs.length / most);
    const columns = Math.max(across, Math.floor(clientWidth / clientHeight));
    const width = (clientWidth + gap) / Math.min(columns, runs.length);
    const height = (clientHeight + gap) / Math.ceil(runs.length / columns);
    canvas.width = clientWidth * devicePixelRatio;
    canvas.height = clientHeight * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    runs.forEach((run, i) => {
      const scale = Math.min(height / 2, width / 3, 110) / run.body.length;
      pen.save();
      pen.translate((i % columns) * width, Math.floor(i / columns) * height);
      pen.beginPath();
      pen.roundRect(0, 0, width - gap, height - gap, 4);
      pen.clip();
      pen.fillStyle = "#f5f6f7";
      pen.fill();
      pen.save();
      pen.translate(width / 2, height / 2 + 10);
      pen.scale(scale, -scale);
      pen.translate(-states[i].x, -states[i].y);
      drawGround(states[i], Math.max(width, height) / scale);
      runs.forEach((other, k) => k === i || drawVehicle(other, states[k], 0.1));
      drawVehicle(run, states[i], 1);
      drawHeading(run, states[i]);
      drawCones(run, states[i]);
      pen.restore();
      drawCaption(run, states[i], time, width);
      pen.restore();
    });
  };
}
