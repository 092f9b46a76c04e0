// The side panel: the whole case, from the part to the rules.

import { Entries } from "./entries.js";
import { FIELDS } from "./fields.js";
import { axes } from "./selection.js";
import { edit, listAt, set, store, valueAt } from "./store.js";

const CONSTANTS = ["young", "poisson", "density", "expansion", "yield_stress", "tensile_strength", "fatigue_strength"];
const shared = {
  components: FIELDS,
  data: () => ({ store }),
  computed: {
    axes,
    headings() { return this.axes.flatMap((axis) => [axis, `-${axis}`]); },
  },
  methods: { valueAt, listAt, set },
};

const PartSection = {
  mixins: [shared],
  template: `
    <section>
      <h2>Part<span v-if="store.model" class="aside">{{ store.model.size }}</span></h2>
      <choice :place="['units']" label="Units" none="any consistent ones" :names="store.form.systems"/>
      <choice v-if="store.model?.lacks_unit" :place="['mesh', 'unit']" label="The file's unit" none="as above"/>
      <field v-if="valueAt(['mesh', 'box'])" :place="['mesh', 'cells']" label="Cells"/>
      <field v-else-if="!store.model || store.model.is_geometry || valueAt(['mesh', 'voxels'])" :place="['mesh', 'size']" label="Cell size" hint="automatic"/>
      <template v-if="store.model?.dim === 2">
        <field :place="['mesh', 'thickness']" label="Thickness" :hint="valueAt(['units']) && valueAt(['mesh', 'plane']) !== 'strain' ? 'needed' : undefined"/>
        <check :place="['mesh', 'held_flat']" label="Held flat"/>
        <choice :place="['mesh', 'plane']" label="Plane"/>
      </template>
      <p v-if="store.model" class="note">{{ store.model.cells }}. {{ store.model.notes.join(" ") }}</p>
      <faults :place="['mesh']"/>
    </section>`,
};

const MaterialSection = {
  mixins: [shared],
  data: () => ({ typed: {} }), // the user's own constants, while a named material stands in for them
  computed: {
    kinds() { return Map.groupBy(store.form.materials, (one) => one.kind); },
    name() { return valueAt(["material", "name"]); },
    known() { return store.form.materials.find((one) => one.name === this.name); },
    hasOwn() { return !this.name || CONSTANTS.some((key) => valueAt(["material", key]) !== undefined); },
  },
  methods: {
    // Constants of the material before would otherwise win over those of the new one.
    choose(name) {
      edit(() => {
        const own = Object.fromEntries(Object.entries(valueAt(["material"]) ?? {}).filter(([key]) => CONSTANTS.includes(key)));
        const known = Object.entries(this.known?.constants[valueAt(["units"])] ?? {}).map(([key, value]) => [key, Number(value.toPrecision(7))]);
        const values = name ? {} : { ...Object.fromEntries(known), ...this.typed, ...own };
        this.typed = name ? { ...this.typed, ...own } : {};
        const changes = [...CONSTANTS.map((key) => ({ place: ["material", key], value: values[key] })), { place: ["material", "name"], value: name || null }];
        // A name brings its yield strength as the limit, which own values need written out.
        const [place, limit] = [["problem", "stress_limit"], valueAt(["problem", "stress_limit"])];
        if (name) return [...changes.reverse(), { place, value: limit === own.yield_stress ? null : limit }];
        return [...changes, { place, value: limit ?? values.yield_stress }];
      });
    },
  },
  template: `
    <section>
      <h2>Material</h2>
      <div class="field" data-key="material.name">
        <label for="material.name">Name</label>
        <div class="control"><select id="material.name" :value="name ?? ''" @change="choose($event.target.value)">
          <option value="">my own values</option>
          <option v-if="name && !known" :value="name">{{ name }}</option>
          <optgroup v-for="[kind, materials] in kinds" :label="kind">
            <option v-for="one in materials" :value="one.name">{{ one.name }}</option>
          </optgroup>
        </select></div>
        <faults :place="['material', 'name']"/>
      </div>
      <p v-if="known" class="note" :title="'Source: ' + known.source">{{ known.description }}. These are typical values.</p>
      <details :open="hasOwn"><summary>Constants</summary>
        <field :place="['material', 'young']" label="Modulus"/>
        <field :place="['material', 'poisson']" label="Poisson's ratio"/>
        <field :place="['material', 'density']" label="Density"/>
        <field :place="['material', 'yield_stress']" label="Yield strength"/>
        <field :place="['material', 'tensile_strength']" label="Tensile strength"/>
        <field :place="['material', 'fatigue_strength']" label="Fatigue strength"/>
        <field :place="['material', 'expansion']" label="Expansion"/>
      </details>
      <faults :place="['material']"/>
    </section>`,
};

const GoalSection = {
  mixins: [shared],
  computed: {
    stiffest() { return (valueAt(["problem", "minimize"]) ?? (valueAt(["problem", "volume_fraction"]) === undefined ? "volume" : "compliance")) === "compliance"; },
  },
  methods: {
    aim(stiffest) {
      edit(() => [
        { place: ["problem", "minimize"], value: stiffest ? "compliance" : "volume" },
        { place: ["problem", "volume_fraction"], value: stiffest ? valueAt(["problem", "volume_fraction"]) ?? 0.3 : null },
      ]);
    },
  },
  template: `
    <section>
      <h2>Goal and limits</h2>
      <div class="field"><label>Find the</label><div class="control"><span class="switch">
        <button :aria-pressed="!stiffest" @click="aim(false)">lightest part</button>
        <button :aria-pressed="stiffest" @click="aim(true)">stiffest part</button>
      </span></div></div>
      <field v-if="stiffest" :place="['problem', 'volume_fraction']" label="Share of volume"/>
      <field :place="['problem', 'stress_limit']" label="Stress limit" hint="none"/>
      <field :place="['problem', 'safety_factor']" label="Safety factor"/>
      <check :place="['problem', 'allow_yield']" label="May pass yield"/>
      <choice :place="['problem', 'criterion']" label="Criterion"/>
      <field v-if="valueAt(['problem', 'criterion']) === 'drucker-prager' || valueAt(['problem', 'compression_limit'])" :place="['problem', 'compression_limit']" label="In compression"/>
      <field :place="['problem', 'buckling_factor']" label="Buckling factor" hint="1.5"/>
      <field :place="['problem', 'max_displacement']" label="Largest motion" hint="none"/>
      <field :place="['problem', 'min_frequency']" label="Least frequency" hint="none"/>
      <faults :place="['problem']"/>
    </section>`,
};

const RulesSection = {
  mixins: [shared],
  computed: {
    middle() { return store.model?.center.slice(0, this.axes.length).map((at) => Number((Math.abs(at) < 1e-7 * store.model.diagonal ? 0 : at).toPrecision(8))); },
  },
  methods: {
    mirror(axis) {
      const value = { [this.axes[axis]]: this.middle[axis] };
      edit(() => [{ place: ["design", "symmetry", listAt(["design", "symmetry"]).length], value }]);
    },
    side(heading) {
      edit(() => {
        const sides = listAt(["design", "mill", "directions"]);
        const value = sides.includes(heading) ? sides.filter((one) => one !== heading) : [...sides, heading];
        if (!value.length) throw new Error("A cutter comes from at least one side. To do without it, clear its diameter.");
        return [{ place: ["design", "mill", "directions"], value }];
      });
    },
    axisOf(plane) { return ["x", "y", "z"].find((axis) => plane?.[axis] !== undefined); },
  },
  template: `
    <section>
      <h2>Design rules</h2>
      <field :place="['design', 'min_member_size']" label="Member size" hint="any"/>
      <div class="field"><label>Mirror</label><div class="control"><span class="switch">
        <button v-for="(axis, index) in axes" :disabled="!store.model" :title="'Add a plane across ' + axis + ', through the middle'" @click="mirror(index)">+ {{ axis }}</button>
      </span></div></div>
      <div v-for="(plane, index) in listAt(['design', 'symmetry'])" class="removable">
        <field v-if="axisOf(plane)" :place="['design', 'symmetry', index, axisOf(plane)]" :label="'Plane at ' + axisOf(plane)"/>
        <p v-else class="note">A slanted plane</p>
        <button class="quiet" aria-label="Remove the plane" data-removes @click="set(['design', 'symmetry', index], null)">×</button>
      </div>
      <choice v-if="axes.length === 3" :place="['design', 'extrude']" label="Extrude along" none="no" :choices="axes"/>
      <choice :place="['design', 'draw']" label="Draw direction" none="none" :choices="headings" :needs="{ 'design.parting': null, 'design.draft': null }"/>
      <field v-if="valueAt(['design', 'draw']) || valueAt(['design', 'draft'])" :place="['design', 'draft']" label="Draft" hint="none" degrees/>
      <vector-field v-if="valueAt(['design', 'draw']) || valueAt(['design', 'parting'])" :place="['design', 'parting']" label="Parting point" optional/>
      <choice :place="['design', 'overhang', 'direction']" label="Print, no supports" none="none" :choices="headings" :needs="{ 'design.overhang.angle': null }"/>
      <field v-if="valueAt(['design', 'overhang'])" :place="['design', 'overhang', 'angle']" label="Overhang" degrees/>
      <choice v-if="!valueAt(['design', 'overhang']) || valueAt(['design', 'build'])" :place="['design', 'build']" label="Print on supports" none="none" :choices="headings"/>
      <field v-if="valueAt(['design', 'overhang']) || valueAt(['design', 'build']) || valueAt(['material', 'layer_strength'])" :place="['material', 'layer_strength']" label="Layer strength" hint="the material's"/>
      <field :place="['design', 'mill', 'tool_diameter']" label="Cutter diameter" hint="not milled" :needs="{ 'design.mill.directions': axes.length === 3 ? ['z', '-z'] : ['z'], 'design.mill.tool_length': null, 'design.mill.flat': null }"/>
      <template v-if="valueAt(['design', 'mill'])">
        <div class="field" data-key="design.mill.directions"><label>It comes from</label><div class="control"><span class="switch tight">
          <button v-for="heading in new Set([...headings, 'z'])" :aria-pressed="listAt(['design', 'mill', 'directions']).includes(heading)" @click="side(heading)">{{ heading }}</button>
        </span></div></div>
        <field :place="['design', 'mill', 'tool_length']" label="Cutter length" hint="any"/>
        <check v-if="axes.length === 3 || valueAt(['design', 'mill', 'flat'])" :place="['design', 'mill', 'flat']" label="Flat floors"/>
      </template>
      <field :place="['design', 'min_radius']" label="Least radius" hint="any"/>
      <field :place="['design', 'tolerance']" label="Tolerance" hint="none"/>
      <details :open="!!(valueAt(['design', 'cyclic']) || valueAt(['design', 'local_volume']))"><summary>More</summary>
        <field :place="['design', 'cyclic', 'count']" label="Equal sectors" hint="none" :needs="{ 'design.cyclic.center': middle, 'design.cyclic.axis': null }"/>
        <template v-if="valueAt(['design', 'cyclic'])">
          <vector-field :place="['design', 'cyclic', 'center']" label="Around" optional/>
          <choice v-if="axes.length === 3" :place="['design', 'cyclic', 'axis']" label="Their axis" none="z" :choices="['x', 'y']"/>
        </template>
        <field :place="['design', 'local_volume', 'fraction']" label="Local density" hint="any" :needs="{ 'design.local_volume.radius': null, 'design.local_volume.where': null }"/>
        <field v-if="valueAt(['design', 'local_volume'])" :place="['design', 'local_volume', 'radius']" label="Within"/>
        <check :place="['design', 'one_piece']" label="One piece"/>
        <field :place="['design', 'filter_radius']" label="Filter radius" hint="automatic"/>
        <choice :place="['optimizer', 'strategy']" label="Strategy"/>
        <field :place="['optimizer', 'max_iterations']" label="Most iterations"/>
      </details>
      <faults :place="['design']"/>
    </section>`,
};

export const Panel = {
  components: { PartSection, MaterialSection, GoalSection, RulesSection, Entries },
  data: () => ({ store }),
  computed: { loadCases() { return new Set(listAt(["load"]).map((load) => load?.case).filter(Boolean)); } },
  template: `
    <aside>
      <part-section/>
      <material-section/>
      <entries kind="bolt" title="Bolts"/>
      <entries kind="pin" title="Pins"/>
      <entries kind="contact" title="Walls"/>
      <entries kind="support" title="Supports"/>
      <entries kind="load" title="Loads"/>
      <entries kind="rigid" title="Rigid bodies"/>
      <entries kind="keep" title="Kept regions"/>
      <entries kind="mass" title="Carried masses"/>
      <goal-section/>
      <entries kind="displacement_limit" title="Deflection limits"/>
      <entries kind="fatigue" title="Fatigue"/>
      <rules-section/>
      <datalist id="groups" v-memo="[store.model]"><option v-for="name in store.model?.groups" :value="name"/></datalist>
      <datalist id="load-cases"><option v-for="name in loadCases" :value="name"/></datalist>
    </aside>`,
};
