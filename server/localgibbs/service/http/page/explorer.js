// The page. Its whole view lives in the address bar, after the #.

import { latestOnly, listNames, openObject, TOKEN_KEY } from "./api.js";
import { graphView } from "./graph-view.js";
import { latticeView } from "./lattice-view.js";
import { byId, make, report, say, showLegend } from "./panel.js";

// The parameters of each model, with the values that it starts from.
const MODELS = {
  world: {},
  coloring: { q: 6 },
  ising: { coupling: 0.4, field: 0 },
  potts: { q: 3, coupling: 0.9 },
  "hard-core": { fugacity: 2 },
  heights: { levels: 8, smoothness: 0.6, power: 1, max_step: 1, target: 3.5, pull: 0.5 },
};
const SETTINGS = [
  "model",
  ...new Set(Object.values(MODELS).flatMap(Object.keys)),
  "seed",
  "method",
];
const LOOK = ["palette", "names"];

const nextLoad = latestOnly();
const fields = byId("model-form").elements;
let view = {};
let object;
let shown;

const defined = (values) => Object.fromEntries(values.filter(([, value]) => (value ?? "") !== ""));
const fromAddress = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const address = () => `#${new URLSearchParams(view)}`.replaceAll("%2C", ",");
const random = () => crypto.getRandomValues(new BigUint64Array(1))[0];

// Shows a view. If it is refused, the one before stays, and the page says why.
async function show(wanted, remember = false) {
  const signal = nextLoad();
  say("status", "Checking the model…");
  byId("map").ariaBusy = true;
  try {
    const names = await listNames();
    const name = wanted.object ?? names[0];
    byId("objects").replaceChildren(...names.map((each) => new Option(each, each)));
    byId("objects").value = name;
    byId("token-form").hidden = true;
    if (!object) byId("objects-field").hidden = names.length === 0;
    if (name === undefined)
      throw new Error("The server has no objects: `localgibbs create` makes one.");
    const settings = defined([...SETTINGS, ...LOOK].map((key) => [key, wanted[key]]));
    const opened = await openObject(name, settings, signal);
    if (opened.opening && Object.keys(wanted).every((key) => LOOK.includes(key)))
      return await show({ ...opened.opening, ...wanted }, remember);
    const hooks = { go, moved, signal };
    const start = await (opened.lattice ? latticeView : graphView)(opened, wanted, hooks);
    signal.throwIfAborted();
    shown?.map.remove();
    [object, view] = [opened, opened.settings ? wanted : { object: name, ...wanted }];
    if (remember) history.pushState(null, "", address());
    showObject();
    byId("place").blur();
    shown = start();
    if (document.activeElement === document.body) byId("map").focus({ preventScroll: true });
  } catch (error) {
    if (signal.aborted) return;
    say("status");
    byId("map").ariaBusy = false;
    byId("token-form").hidden = error.reason !== "UNAUTHENTICATED";
    // A link that is refused still leads to its object, from where it can be mended.
    if (
      !object &&
      Object.keys(wanted).some((key) => key !== "object") &&
      byId("token-form").hidden
    ) {
      await show(defined([["object", wanted.object]]));
    }
    report(error);
  }
}

function go(changes) {
  const next = { ...view, ...(changes instanceof Function ? changes(view) : changes) };
  return show(defined(Object.entries(next)), true);
}

function moved(place, text, query) {
  Object.assign(view, place);
  history.replaceState(null, "", address());
  if (document.activeElement !== byId("place")) byId("place").value = text;
  say("python", `${object.python}\n${query}`);
}

function showObject() {
  const { title, seed, method, lattice, settings } = object;
  document.title = `${settings ? title : object.name} · localgibbs`;
  const parts = title.replaceAll(" x ", "\u00a0×\u00a0").split(/\^(\d+)/);
  say("title", ...parts.map((part, i) => (i % 2 ? make("sup", "", part) : part)));
  say("subtitle", `One exact sample: seed ${seed}, method ${method}.`);
  say("problem");
  say("hover");
  showLegend(object);
  say("place-name", lattice ? "Go to a site" : "Go to a vertex");
  byId("controls").hidden = false;
  byId("stateful").hidden = !object.stateful;
  byId("anywhere").hidden = !lattice;
  byId("radius-field").hidden = Boolean(lattice);
  byId("objects-field").hidden = Boolean(settings);
  byId("model-form").hidden = !settings;
  byId("palette").value = view.palette ?? "";
  const offersWorld = Boolean(settings?.model && lattice);
  fields.model.querySelector("[value=world]").disabled = !offersWorld;
  say(
    "other",
    object.opening ? (settings.model === "world" ? "Show the coloring" : "Show the world") : "",
  );
  if (settings) showSettings(settings, object.methods);
}

function showSettings(values, methods) {
  fields.method.replaceChildren(...["auto", ...methods].map((name) => new Option(name)));
  const used = ["seed", "method", ...Object.keys(MODELS[values.model] ?? {})];
  for (const name of SETTINGS) {
    fields[name].value = values[name] ?? "";
    fields[name].disabled = name === "model" ? !values.model : !used.includes(name);
    fields[name].parentElement.hidden = fields[name].disabled;
  }
}

function applySettings() {
  const value = (name) => (fields[name].disabled ? "" : fields[name].value.trim());
  const changes = Object.fromEntries(SETTINGS.map((name) => [name, value(name)]));
  const differs = (name) => changes[name] !== (object.settings[name] ?? "");
  if (["model", "q", "levels"].some(differs)) Object.assign(changes, { palette: "", names: "" });
  go(differs("model") ? { ...changes, zoom: "" } : changes);
}

function onSubmit(id, action) {
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    action();
  };
}

onSubmit("model-form", applySettings);
onSubmit("jump", () => go({ at: byId("place").value, radius: byId("radius").value }));
onSubmit("token-form", () => {
  sessionStorage.setItem(
    TOKEN_KEY,
    byId("token")
      .value.trim()
      .replace(/[^!-~]/g, "?"),
  );
  show(fromAddress());
});
fields.model.onchange = () => {
  const model = fields.model.value;
  showSettings({ model, ...MODELS[model], seed: fields.seed.value, method: "auto" }, []);
  applySettings();
};
byId("other").onclick = () => {
  fields.model.value = object.settings.model === "world" ? "coloring" : "world";
  fields.model.onchange();
};
byId("palette").onchange = ({ target }) => go({ palette: target.value });
fields.method.onchange = applySettings;
byId("reseed").onclick = () => {
  fields.seed.value = random() % 1000000n;
  applySettings();
};
byId("objects").onchange = ({ target }) => show({ object: target.value }, true);
byId("radius").onchange = ({ target }) => go({ radius: target.value });
byId("anywhere").onclick = () =>
  go({ at: `${object.lattice.shape.map((side) => random() % BigInt(side))}` });
byId("copy").onclick = () => {
  getSelection().selectAllChildren(byId("python")); // all that a page without TLS can do
  navigator.clipboard?.writeText(byId("python").textContent).catch(report);
};
byId("save").onclick = async () => {
  const picture = await shown.picture().catch(report);
  if (!picture) return;
  const href = URL.createObjectURL(picture);
  Object.assign(document.createElement("a"), { href, download: "localgibbs.png" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
};
byId("map").onpointerdown = () => shown && say("problem");
addEventListener("popstate", () => show(fromAddress()));
addEventListener("recreated", async () => {
  const before = object;
  await show(view);
  if (object !== before) say("problem", "The object was created anew, so its values may differ.");
});
show(fromAddress());
