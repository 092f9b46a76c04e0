// A job's figures, charts and output, and the legend of its shape.

import { VIRIDIS } from "./colors.js";
import { inTurn, send, start, store } from "./store.js";

const CHARTS = { volume_fraction: "Volume fraction", stress_ratio: "Stress / limit", compliance: "Compliance" };
const [WIDTH, HEIGHT] = [220, 40];
const figure = (value) => Number(value.toPrecision(4)).toLocaleString("en-US", { maximumSignificantDigits: 4 });

function sparkline(values) {
  const logs = values.map(Math.log);
  const [low, high] = [Math.min(...logs), Math.max(...logs)];
  return logs.map((value, row) => `${(WIDTH * row) / Math.max(1, logs.length - 1)},${HEIGHT - 2 - ((HEIGHT - 4) * (value - low)) / (high - low || 1)}`).join(" ");
}

export const JobPanel = {
  data: () => ({ store, WIDTH, HEIGHT }),
  computed: {
    job() { return store.state.job; },
    title() {
      if (!this.job.running) return this.job.headline[0];
      return this.job.stopping ? "Stopping…" : this.job.command === "run" ? "Optimizing…" : "Analyzing…";
    },
    iteration() { return this.job.history.iteration?.at(-1); },
    charts() {
      return Object.entries(CHARTS).flatMap(([key, title]) => {
        const values = (this.job.history[key] ?? []).filter((value) => value > 0);
        const unit = key === "compliance" ? store.form.energy[store.state.tables.units] ?? "" : "";
        return values.length ? [{ title, last: `${figure(values.at(-1))} ${unit}`, line: sparkline(values) }] : [];
      });
    },
  },
  methods: {
    stop: () => inTurn(() => send("stop")),
    resume: () => start("resume", store.state.ranks),
  },
  template: `
    <aside class="job" id="job" :class="job.tone">
      <h2><span v-if="job.running" class="spinner"></span>{{ title }}
        <button v-if="job.running" class="small" @click="stop">{{ job.stopping ? "Stop at once" : "Stop" }}</button>
        <button v-else-if="job.resumable" class="small" @click="resume">Resume</button>
      </h2>
      <p v-if="!job.running" class="ending">{{ job.headline[1] }}</p>
      <p v-else-if="iteration" id="iteration">Iteration {{ iteration }}, after {{ Math.round(job.history.seconds.at(-1)) }} s</p>
      <div v-for="chart in charts" class="chart">
        <span><small>{{ chart.title }}</small>{{ chart.last }}</span>
        <svg :width="WIDTH" :height="HEIGHT"><polyline :points="chart.line"/></svg>
      </div>
      <p class="note">Results go to {{ job.directory }}</p>
      <div class="log"><pre>{{ job.log.join("\\n") }}</pre></div>
    </aside>`,
};

export const ShapeLegend = {
  data: () => ({ store, ramp: `linear-gradient(to right, ${VIRIDIS})` }),
  methods: { figure },
  template: `
    <div v-if="store.shape" class="card status" id="legend">
      <p>{{ store.shape.caption }}</p>
      <template v-if="store.shape.scale">
        <div class="ramp" :style="{ background: ramp }"></div>
        <p class="note ends"><span>0</span><span>{{ store.shape.scale.title }}</span><span>{{ figure(store.shape.scale.top) }}</span></p>
      </template>
    </div>`,
};
