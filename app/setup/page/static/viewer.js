// The part in a view of vtk.js: turning it, pointing at it and clicking on it.

import { modelColors, rgb, shapeColors } from "./colors.js";
import { consecutive, cross, dot, lifted, normalized, rowsOf, toScreen, triangleAt } from "./geometry.js";
import { Overlay } from "./overlay.js";
import { clicked, selection } from "./selection.js";
import { highlights, store } from "./store.js";

const VIEWS = {
  "3D": { toward: [0.55, -1, 0.75], up: [0, 0, 1] },
  Top: { toward: [0, 0, 1], up: [0, 1, 0] },
  Bottom: { toward: [0, 0, -1], up: [0, -1, 0] },
  Front: { toward: [0, -1, 0], up: [0, 0, 1] },
  Side: { toward: [1, 0, 0], up: [0, 0, 1] },
};
const DRAG = 4; // pixels that the pointer may move within a click
const [LIFT, DISTANCE] = [4e-4, 3]; // of a highlight and of the eye, in diagonals of the part
const mouse = (dim) => [
  { button: 1, action: dim === 2 ? "Pan" : "Rotate" },
  { button: 1, action: "Pan", shift: true },
  { button: 2, action: "Pan" },
  { button: 3, action: "Pan" },
];
const shade = (hex) => rgb(hex).map((value) => value / 255);

const NOTHING = { points: new Float32Array(), normals: new Float32Array() };

// A data array takes its own values a moment late, and a frame could show them on the old points.
const Triples = {
  props: ["name", "registration", "values"],
  inject: ["fields", "dataset", "representation"],
  watch: { values: "fill" },
  mounted() { this.fill(); },
  methods: {
    fill() {
      this.fields.getArrayByName(this.name).setData(this.values, 3);
      this.dataset.modified();
      this.representation.dataChanged();
    },
  },
  template: `<vtk-data-array :name="name" :registration="registration"/>`,
};

const Surface = {
  props: { shape: { default: () => NOTHING }, colors: Uint8Array, color: String, hidden: Boolean },
  components: { Triples },
  computed: {
    polys() { return consecutive(this.shape.points, 3); },
    actor() { return { visibility: !this.hidden && this.shape.points.length > 0 }; },
    property() { return { ambient: 0.5, diffuse: 0.52, color: shade(this.color ?? "#ffffff") }; },
  },
  template: `
    <vtk-geometry-representation :actor="actor" :property="property">
      <vtk-polydata :points="shape.points" :polys="polys"><vtk-point-data>
        <triples registration="setNormals" name="normals" :values="shape.normals"/>
        <triples v-if="colors" registration="setScalars" name="colors" :values="colors"/>
      </vtk-point-data></vtk-polydata>
    </vtk-geometry-representation>`,
};

const Edges = {
  props: ["points"],
  data: () => ({ property: { color: shade("#46525f"), lighting: false } }),
  computed: { lines() { return consecutive(this.points, 2); } },
  template: `<vtk-geometry-representation :property="property"><vtk-polydata :points="points" :lines="lines"/></vtk-geometry-representation>`,
};

// Hands the objects of vtk.js, which a view gives only to its children, to the viewer.
const Access = { inject: ["view"], emits: ["ready"], mounted() { this.$nextTick(() => this.$emit("ready", this.view)); }, render: () => null };

export const Viewer = {
  components: { Surface, Edges, Access, Overlay },
  setup: () => ({ store, selection, VIEWS, sight: Vue.shallowRef(null), hover: Vue.shallowRef(null), background: shade("#f4f6f8"), scene: {} }),
  computed: {
    model() { return store.model; },
    editing() { return store.tab === "model"; },
    shape() { return this.editing ? null : store.shape; },
    mouse() { return mouse(this.model.dim); },
    emphasized() { return selection.target ?? store.pointedAt; },
    colors() { return modelColors(this.model, highlights(), selection.picks, this.emphasized); },
    shapeColors() { return shapeColors(this.shape ?? NOTHING, store.form.palette); },
  },
  watch: {
    model() {
      selection.picks = [];
      this.hover = null;
    },
  },
  mounted() {
    // For scripts that drive the page: the pixel at which a point of the case is seen.
    this.$el.pixelOf = (point) => toScreen(this.sight, [0, 1, 2].map((axis) => ((point[axis] ?? 0) - this.model.center[axis]) / this.model.diagonal));
  },
  methods: {
    attach(view) {
      clearTimeout(view.resetCameraTimeout); // it would undo our own framing
      this.scene.view = view;
      view.activeCamera.onModified(this.look);
      this.turnTo(this.model.dim === 2 ? "Top" : "3D");
    },
    look() {
      const camera = this.scene.view?.activeCamera;
      const { clientWidth: width, clientHeight: height } = this.$el;
      if (!camera || !height) return;
      const toward = camera.getDirectionOfProjection().map((value) => -value);
      const right = normalized(cross(camera.getViewUp(), toward));
      this.sight = { focus: camera.getFocalPoint(), toward, right, up: cross(toward, right), zoom: height / 2 / camera.getParallelScale(), width, height };
    },
    turnTo(name) {
      const toward = normalized(VIEWS[name].toward);
      const right = normalized(cross(VIEWS[name].up, toward));
      const up = cross(toward, right);
      const { points } = this.model;
      let half = 0;
      for (let at = 0; at < points.length; at += 3) {
        const point = [points[at], points[at + 1], points[at + 2]];
        half = Math.max(half, Math.abs(dot(point, up)), (Math.abs(dot(point, right)) * this.$el.clientHeight) / this.$el.clientWidth);
      }
      const origin = [0, 0, 0];
      this.scene.view.setCamera({ parallelProjection: true, parallelScale: 1.4 * half, position: toward.map((value) => DISTANCE * value), viewUp: up, focalPoint: origin, centerOfRotation: origin });
    },
    // The point under the pointer stays where it is.
    zoom(event) {
      const { focus, right, up, toward, zoom, width, height } = this.sight;
      const [x, y] = this.pixel(event);
      const factor = Math.exp(0.0015 * event.deltaY * (event.deltaMode ? 30 : 1));
      const shift = (axis) => ((1 - factor) * ((x - width / 2) * right[axis] - (y - height / 2) * up[axis])) / zoom;
      const focalPoint = focus.map((value, axis) => value + shift(axis));
      this.scene.view.setCamera({ focalPoint, position: focalPoint.map((value, axis) => value + DISTANCE * toward[axis]), parallelScale: (factor * height) / 2 / zoom });
    },
    pixel(event) {
      const box = this.$el.getBoundingClientRect();
      return [event.clientX - box.left, event.clientY - box.top];
    },
    under(event) {
      const triangle = this.sight && this.editing ? triangleAt(this.model.points, this.sight, this.pixel(event)) : -1;
      if (triangle < 0) return null;
      const reach = selection.reach === "solid" ? "solid" : event.altKey ? "patch" : "face";
      const index = this.model[reach][triangle];
      return index < 0 ? null : { reach, index };
    },
    point(event) {
      const found = event.buttons ? null : this.under(event);
      const key = found && `${found.reach} ${found.index}`;
      if (key === (this.hover?.key ?? null)) return;
      this.hover = found && { key, ...lifted(this.model, rowsOf(this.model[found.reach], found.index), LIFT) };
    },
    press(event) { this.scene.pressed = event.button === 0 ? [event.clientX, event.clientY] : null; },
    release(event) {
      const [x, y] = this.scene.pressed ?? [Infinity, 0];
      this.scene.pressed = null;
      const found = Math.hypot(event.clientX - x, event.clientY - y) <= DRAG && this.under(event);
      if (found) clicked(found.reach, found.index);
    },
  },
  template: `
    <div id="view" :class="{ pointing: hover }">
      <div class="canvas" @pointerdown.capture="press" @pointerup.capture="release" @pointermove.capture="point" @pointerleave="hover = null" @wheel.capture.prevent.stop="zoom" @contextmenu.prevent>
        <vtk-view :background="background" :interactorSettings="mouse" @resize="look">
          <surface :shape="model" :colors="colors" :hidden="!!shape"/>
          <edges :points="model.edges"/>
          <surface :shape="hover ?? undefined" color="#ffec99"/>
          <surface :shape="shape ?? undefined" :colors="shapeColors"/>
          <access @ready="attach"/>
        </vtk-view>
      </div>
      <overlay v-if="sight" :sight="sight"/>
      <div class="switch views">
        <button v-if="model.dim === 2" @click="turnTo('Top')">Fit</button>
        <button v-else v-for="(_, name) in VIEWS" @click="turnTo(name)">{{ name }}</button>
      </div>
    </div>`,
};
