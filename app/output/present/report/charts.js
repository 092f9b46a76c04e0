// The convergence charts.

function showChart(data, title, series, { limit = null, log = false } = {}) {
  const element = document.getElementById("charts").appendChild(document.createElement("div"));
  const traces = series.map((trace) => ({ x: data.history.iteration, mode: "lines", line: { color: data.palette.support, width: 2 }, ...trace }));
  if (limit !== null) {
    const x = [data.history.iteration[0], data.history.iteration.at(-1)];
    traces.push({ x, y: [limit, limit], name: "limit", mode: "lines", line: { color: data.palette.over, width: 1.5, dash: "dash" } });
  }
  const values = traces.flatMap((trace) => trace.y).filter((value) => value > 0);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const grid = { gridcolor: "#edf0f3", zeroline: false };
  const yaxis = log && high > 5 * low ? { type: "log", dtick: high > 300 * low ? 1 : "D2", tickformat: "~g" } : { rangemode: "tozero" };
  const first = data.history.shape_round?.findIndex((round) => round !== null) ?? -1;
  const label = { text: "shape", textposition: "top center", font: { size: 11 } };
  const stage = { type: "rect", yref: "paper", x0: data.history.iteration[first], x1: data.history.iteration.at(-1), y0: 0, y1: 1, fillcolor: "#edf0f3", layer: "below", line: { width: 0 }, label };
  return Plotly.newPlot(element, traces, {
    shapes: first < 0 ? [] : [stage],
    title: { text: title, x: 0, font: { size: 14 } },
    font: FONT,
    margin: { l: 55, r: 10, t: 36, b: 42 },
    xaxis: { ...grid, title: { text: "iteration", standoff: 6 } },
    yaxis: { ...grid, ...yaxis },
    hovermode: "x unified",
    showlegend: traces.length > 1,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
  }, { ...CONFIG, displayModeBar: false });
}

function showCharts(data) {
  const { history } = data;
  const known = (values) => values?.some((value) => value !== null);
  const limited = known(history.stress_ratio);
  const shaped = known(history.shape_round);
  const stress = [{ name: shaped ? "peak" : "cells", y: limited ? history.stress_ratio : history.max_stress }];
  if (known(history.part_stress_ratio)) {
    const y = history.part_stress_ratio.map((ratio, row) => (!shaped || history.part_passed[row] ? ratio : null));
    stress.push({ name: shaped ? "passed its check" : "part", y, mode: "markers", marker: { color: data.palette.load, size: 7 } });
  }
  const settling = [{ name: "change", y: history.change }, { name: "grayness", y: history.grayness, line: { color: data.palette.muted, width: 2 } }];
  return Promise.all([
    showChart(data, withUnit(data, "compliance", "Compliance"), [{ name: "compliance", y: history.compliance }], { log: true }),
    showChart(data, limited ? "Peak stress / limit" : withUnit(data, "max_stress", "Peak stress"), stress, { limit: limited ? 1 : null, log: true }),
    showChart(data, "Volume fraction", [{ name: "volume", y: history.volume_fraction }], { limit: data.volumeLimit }),
    showChart(data, "Design change and grayness", settling),
  ]);
}
