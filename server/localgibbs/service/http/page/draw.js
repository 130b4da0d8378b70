// The page around the map, drawn from the state.

import { TOKEN_KEY } from "./api.js";
import { byId, make, say, showLegend } from "./panel.js";

const NO_OBJECTS = "The server has no objects yet. `localgibbs create` makes one.";

const address = (view) => `#${new URLSearchParams(view)}`.replaceAll("%2C", ",");
const named = (key) => key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");

function choose(id, options, value) {
  byId(id).replaceChildren(...options.map(([each, text]) => new Option(text ?? each, each)));
  byId(id).value = value;
}

// Fields are filled only when a request ends, so that nothing is erased while one types.
export function draw(state, before) {
  const { objects, asked, shown, view, problem, notice, locked } = state;
  const object = shown?.object;
  const changed = (key) => state[key] !== before[key];
  const answered = changed("shown") || (changed("asked") && !asked);

  for (const [id, text] of Object.entries({ problem: problem?.message ?? "", notice })) {
    if (changed(id)) byId(id).textContent = text;
    byId(id).parentElement.hidden = !text;
  }
  byId("token-form").hidden = !locked;
  byId("token-name").textContent = sessionStorage.getItem(TOKEN_KEY)
    ? "The server does not accept this token. Enter another"
    : "This server needs a token";
  const empty = !shown && !objects.length && !problem && !locked;
  say("status", asked ? "Checking the model…" : empty ? NO_OBJECTS : state.status);
  byId("map").ariaBusy = Boolean(asked) || state.loading;
  byId("objects-field").hidden = !objects.length || Boolean(object?.settings);
  if (answered || (changed("objects") && !asked)) {
    const names = new Set([...objects, ...(object ? [object] : [])].map((each) => each.name));
    choose(
      "objects",
      [...names].map((name) => [name]),
      object?.name,
    );
  }
  if (!shown) return;

  if (answered || changed("view")) history.replaceState(null, "", address(view));
  if (answered) drawObject(object, view);
  if (changed("query") || answered) say("python", `${object.python}\n${state.query}`);
  if (changed("shown") || changed("place")) byId("place").value = state.place;
}

function drawObject(object, view) {
  const { title, seed, method, lattice, settings, sources } = object;
  document.title = `${settings ? title : object.name} · localgibbs`;
  const parts = title.replaceAll(" x ", "\u00a0×\u00a0").split(/\^(\d+)/);
  say("title", ...parts.map((part, i) => (i % 2 ? make("sup", "", part) : part)));
  const source = sources[view.source];
  const sample = `One exact sample: seed ${seed}, method ${method}.`;
  say("subtitle", source ? `The source of the ${view.source}: ${source.note}.` : sample);
  showLegend(source ?? object);
  say("place-name", lattice ? "Go to a site" : "Go to a vertex");
  byId("palette").value = view.palette ?? "";
  byId("radius").value = view.radius ?? "";
  const layers = Object.keys(sources).map((name) => [name, `The ${name}`]);
  choose("source", [["", "The sample"], ...layers], source ? view.source : "");
  const visible = {
    controls: true,
    stateful: object.stateful,
    anywhere: lattice,
    "radius-field": !lattice,
    "source-field": layers.length,
    "model-form": settings,
    scenes: settings,
  };
  for (const [id, wanted] of Object.entries(visible)) byId(id).hidden = !wanted;
  if (settings) drawSettings(object, view);
}

function drawSettings({ settings, knobs, presets, methods, gallery, opening }, view) {
  const focused = document.activeElement.id;
  const inputs = [...knobs, "seed"].map((name) => {
    const text = name === "q" ? "States (q)" : named(name);
    const value = settings[name] ?? "";
    const values = { name, value, id: `knob-${name}`, placeholder: "as given" };
    return make("label", "", text, Object.assign(make("input", ""), values));
  });
  byId("knobs").replaceChildren(...inputs);
  const models = new Set(settings.model ? [...Object.keys(presets), settings.model] : []);
  byId("model").parentElement.hidden = !models.size;
  choose(
    "model",
    [...models].map((name) => [name, gallery[name] ?? named(name)]),
    settings.model,
  );
  const choices = new Set(["fastest", "auto", ...methods, view.method]);
  choose(
    "method",
    [...choices].map((name) => [name]),
    view.by ?? view.method,
  );
  const scenes = Object.entries({ ...gallery, "": "The command's model" }).map(([model, text]) => {
    const href = address(model ? { model, method: "fastest" } : { method: opening.method });
    const ariaCurrent = model === settings.model;
    return Object.assign(make("a", "", text), { href, id: `scene-${model}`, ariaCurrent });
  });
  byId("scenes").replaceChildren(...scenes);
  byId(focused)?.focus({ preventScroll: true });
}
