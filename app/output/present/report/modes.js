// The mode shapes, drawn as the deformed surface.

function showModes(data) {
  const controls = document.getElementById("modes-controls");
  const buttons = [...controls.querySelectorAll("[data-field]")];
  const size = controls.querySelector("input");
  const reach = 0.08 * Math.hypot(...data.bounds.map(([low, high]) => high - low));
  const bounds = data.bounds.map(([low, high]) => [low - reach, high + reach]);
  const drawScene = sceneDrawer({ ...data, bounds }, document.getElementById("modes"));
  let field = buttons[0].dataset.field;
  const draw = () => {
    const [u, v, w] = [..."xyz"].map((axis) => data.modes[`${field}_${axis}`]);
    const moved = (places, motion) => places.map((place, node) => place + reach * size.value * motion[node]);
    const { x, y, z } = data.modes;
    const motion = u.map((value, node) => Math.hypot(value, v[node], w[node]));
    const surface = { ...data.modes, x: moved(x, u), y: moved(y, v), z: moved(z, w), motion };
    return drawScene([...surfaceTraces(data, surface, "motion"), outlineTrace(data)]);
  };
  onChoice(buttons, (chosen) => {
    field = chosen;
    draw();
  });
  size.oninput = draw;
  return draw();
}
