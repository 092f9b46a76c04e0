// The page as a whole: the bar, the panel and the tabs.

import { Panel } from "./panel.js";
import { JobPanel, ShapeLegend } from "./progress.js";
import { clearSelection } from "./selection.js";
import { faults, follow, inTurn, isBusy, send, start, store } from "./store.js";
import { Tools } from "./tools.js";
import { Viewer } from "./viewer.js";

const hasWebGL = Boolean(document.createElement("canvas").getContext("webgl2"));

const Page = {
  components: { JobPanel, Panel, ShapeLegend, Tools, Viewer },
  data: () => ({ store, hasWebGL, ranks: null }),
  computed: {
    isBusy,
    state() { return store.state; },
    blocked() { return this.state.job?.running ? "A run is going on" : faults().length && !this.isBusy ? "Correct the case first" : null; },
    tabs() {
      const { job } = this.state;
      return { model: "Model", text: "Case file", ...(job && { run: "Run" }), ...(job?.has_report && { report: "Report" }) };
    },
  },
  watch: {
    "state.file.name"(name) { document.title = `${name} – stresstopo`; },
  },
  mounted() {
    addEventListener("keydown", this.shortcut);
    addEventListener("beforeunload", (event) => this.state?.can_undo && !this.state.saved && !store.lost && event.preventDefault());
  },
  methods: {
    file(action) {
      if (action !== "save") clearSelection();
      inTurn(() => send("file", { action }));
    },
    start(command) { start(command, Number(this.ranks ?? this.state.ranks)); },
    shortcut(event) {
      const key = (event.ctrlKey || event.metaKey) && event.key;
      if (event.key === "Escape") clearSelection();
      if (key === "z" && event.target.tagName !== "INPUT") this.file("undo");
      if (key !== "s") return;
      event.preventDefault();
      document.activeElement.blur(); // a field gives up its text when it is left
      this.file("save");
    },
  },
  template: `
    <div v-if="state" class="page" :data-busy="isBusy">
      <header class="bar">
        <strong>stresstopo</strong>
        <span class="file" :title="state.file.folder">{{ state.file.name }}</span>
        <span class="note" id="saved">{{ state.saved ? "saved" : "not saved" }}</span>
        <button :disabled="!state.can_undo" title="Ctrl+Z" @click="file('undo')">Undo</button>
        <button :disabled="!state.on_disk" title="Take the file as it is on disk" @click="file('reload')">Reload</button>
        <button title="Ctrl+S" @click="file('save')">Save</button>
        <label class="ranks">Ranks <input type="number" min="1" :value="ranks ?? state.ranks" @input="ranks = $event.target.value"></label>
        <button :disabled="!!blocked" :title="blocked ?? 'Save, and solve the full solid once'" @click="start('analyze')">Analyze</button>
        <button class="primary" :disabled="!!blocked" :title="blocked ?? 'Save, and optimize'" @click="start('run')">Optimize</button>
      </header>
      <panel v-show="store.tab !== 'run'"/>
      <job-panel v-if="store.tab === 'run'"/>
      <main>
        <nav role="tablist">
          <button v-for="(title, tab) in tabs" role="tab" :aria-selected="store.tab === tab" @click="store.tab = tab">{{ title }}</button>
          <span v-if="state.activity !== 'idle'" class="note"><span class="spinner"></span>{{ state.activity === "meshing" ? "Meshing…" : "Checking…" }}</span>
        </nav>
        <p v-if="store.lost" class="banner" role="alert">The page has lost its server. If you ended it, start it again and open the new address.</p>
        <p v-else-if="store.message" class="banner" role="alert">{{ store.message }} <button class="quiet" aria-label="Close" @click="store.message = ''">×</button></p>
        <div class="stage">
          <viewer v-if="store.model && hasWebGL"/>
          <p v-else class="empty">{{ !hasWebGL ? "This browser has no WebGL, so it cannot draw the part. Selections can still be typed." : state.activity === "meshing" ? "Meshing the part…" : "There is no mesh. The panel says why." }}</p>
          <tools v-if="store.tab === 'model'"/>
          <shape-legend v-if="store.tab === 'run'"/>
          <pre v-if="store.tab === 'text'" class="sheet" id="text">{{ state.text }}</pre>
          <iframe v-if="store.tab === 'report'" class="sheet" title="Report" :src="'report.html?' + state.counts.job" sandbox="allow-scripts allow-downloads"></iframe>
        </div>
      </main>
    </div>`,
};

Vue.createApp(Page).use(vue_vtk).mount("#app");
follow();
