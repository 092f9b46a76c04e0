async function start() {
  const data = await unpack(JSON.parse(document.getElementById("data").textContent));
  if (!document.createElement("canvas").getContext("webgl")) document.getElementById("still")?.setAttribute("open", "");
  await showViewer(data, "design", data.design, data.designPeak);
  if (data.part) await showViewer(data, "part", data.part, data.partPeak);
  if (data.modes) await showModes(data);
  if (data.evolution.frames.length) await showEvolution(data);
  if (data.history.iteration) await showCharts(data);
  document.body.dataset.ready = "true";
}

start();
