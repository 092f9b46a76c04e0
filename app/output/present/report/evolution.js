// The design's evolution on a slider: images in 2D, surfaces in 3D.

function imageDrawer(data, element) {
  const { shape: [rows, width], extent: [left, right, bottom, top] } = data.evolution.image;
  const [dx, dy] = [(right - left) / width, (top - bottom) / rows];
  const heatmap = (values, name) => ({
    type: "heatmap",
    z: Array.from({ length: rows }, (_, row) => Array.from(values.subarray(row * width, (row + 1) * width))),
    x0: left + dx / 2, dx, y0: bottom + dy / 2, dy, zmin: 0,
    hoverongaps: false,
    hovertemplate: `${name} %{z:.2g}<extra></extra>`,
  });
  const { top: zmax, ...colors } = stressColors(data);
  const axis = (more) => ({ visible: false, constrain: "domain", ...more });
  const layout = {
    font: FONT,
    margin: { l: 0, r: 0, t: 10, b: 10 },
    xaxis: axis({ domain: [0, 0.43] }), yaxis: axis({ scaleanchor: "x" }),
    xaxis2: axis({ domain: [0.55, 0.98], matches: "x" }), yaxis2: axis({ anchor: "x2", matches: "y" }),
  };
  const density = { colorscale: [[0, "#f4f6f8"], [1, "#10161d"]], zmax: 1, colorbar: { ...colorbar("density"), x: 0.44 } };
  return (frame) => Plotly.react(element, [
    { ...heatmap(frame.density, "density"), ...density },
    { ...heatmap(frame.stress, "stress"), ...colors, zmax, xaxis: "x2", yaxis: "y2" },
  ], layout, CONFIG);
}

function surfaceDrawer(data, element) {
  const drawScene = sceneDrawer(data, element);
  return (frame) => drawScene([...surfaceTraces(data, frame, "stress"), outlineTrace(data)]);
}

function showEvolution(data) {
  const [slider, play, label, element] = ["slider", "play", "frame", "evolution"].map((id) => document.getElementById(id));
  const drawFrame = (data.plane ? imageDrawer : surfaceDrawer)(data, element);
  const draw = () => {
    const frame = data.evolution.frames[slider.value];
    label.textContent = `iteration ${frame.iteration}`;
    return drawFrame(frame);
  };
  let timer = null;
  const pause = () => {
    clearInterval(timer);
    [timer, play.textContent] = [null, "Play"];
  };
  const advance = () => {
    slider.value = (Number(slider.value) + 1) % data.evolution.frames.length;
    if (slider.value === slider.max) pause();
    draw();
  };
  slider.oninput = () => { pause(); draw(); };
  play.onclick = () => {
    if (timer !== null) return pause();
    [timer, play.textContent] = [setInterval(advance, data.plane ? 200 : 500), "Pause"];
    advance();
  };
  return draw();
}
