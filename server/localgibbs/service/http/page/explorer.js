// What the page does. Its whole view lives in the address bar, after the #.

import { latestOnly, listObjects, openObject, pause, TOKEN_KEY } from "./api.js";
import { draw } from "./draw.js";
import { graphView } from "./graph-view.js";
import { latticeView } from "./lattice-view.js";
import { byId } from "./panel.js";
import { isOutage, report, state, update } from "./state.js";

const PLACE = ["at", "zoom", "axes", "radius", "source"];
const LOOK = ["palette", "names"];
// A link's `method` is the real one, `by` is what chose it, and `id` stands for all else.
const NO_SETTINGS = [...PLACE, "object", "by", "id"];
const WATCH_MILLISECONDS = 2000;
const RECREATED = "The object was created anew, so its values may differ from those you saw.";
const DELETED = "The object was deleted. The map shows what it was.";
const OTHER =
  "This view was made for another object, graph or run, so its values may differ from those here.";

const nextLoad = latestOnly();
const filtered = (view, keep) =>
  Object.fromEntries(Object.entries(view).filter(([key, x]) => (x ?? "") !== "" && keep(key)));
const only = (view, keys) => filtered(view, (key) => keys.includes(key));
const without = (view, keys) => filtered(view, (key) => !keys.includes(key));
const random = () => crypto.getRandomValues(new BigUint64Array(1))[0];

const fromAddress = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

async function open(wanted, remember, signal) {
  const objects = await listObjects();
  update({ objects });
  const name = wanted.object ?? objects[0]?.name;
  if (name === undefined) return;
  const object = await openObject(name, without(wanted, NO_SETTINGS), wanted.at, signal);
  // Any view that names no model or method means the command's, so that old links stay true.
  if (object.opening && !Object.keys(without(wanted, LOOK)).length)
    return open({ ...object.opening, ...wanted }, remember, signal);
  const start = await (object.lattice ? latticeView : graphView)(object, wanted, go, signal);
  signal.throwIfAborted();
  const { settings, method, id } = object;
  const chooser = settings?.method === method ? wanted.by : settings?.method;
  const named = settings ? { ...settings, method, by: chooser } : { object: name };
  const view = without({ ...named, ...only(wanted, [...PLACE, ...LOOK]), id }, []);
  const listed = objects.find((each) => each.name === name)?.uid;
  const focused = document.activeElement.id;
  const warning = wanted.id === state.view.id ? RECREATED : OTHER;
  const notice = (wanted.id ?? id) === id ? state.notice : warning;
  state.shown?.map.remove();
  if (remember) history.pushState(null, "");
  update({ view, notice, problem: null, shown: { object, listed } });
  Object.assign(state.shown, start());
  (byId(focused === "place" ? "map" : focused) ?? byId("map")).focus({ preventScroll: true });
}

// Shows a view. If it is refused, the one before stays, and the page says why. If there is none
// to stay, as much of the view is shown as the server takes, and it can be mended from there.
async function show(wanted, remember = false, mend = !state.shown) {
  const signal = nextLoad();
  const kept = [[...PLACE, "seed", "model"], [...PLACE, "seed"], PLACE, ["seed"], []];
  const lesser = [without(wanted, PLACE), ...kept.map((keys) => only(wanted, [...keys, "object"]))];
  const views = new Set([wanted, ...(mend ? lesser : [])].map((view) => JSON.stringify(view)));
  let refusal;
  update({ asked: wanted });
  for (const view of views) {
    try {
      await open(JSON.parse(view), remember, signal);
      break;
    } catch (error) {
      if (signal.aborted) return;
      refusal ??= error;
      if (isOutage(error) || state.locked) break;
    }
  }
  update({ asked: null });
  if (refusal) report(refusal);
}

const go = (changes) => show(without({ ...state.view, ...changes }, []), true);

async function reopen() {
  if (state.asked) return;
  const { shown } = state;
  update({ notice: RECREATED });
  await show(state.view, false, true);
  if (state.shown !== shown) update({ problem: null }); // only the old place was refused
}

// Notices what no request of the user would: new objects, lost ones, and a server that is back.
async function watch() {
  const { shown } = state;
  const objects = await listObjects();
  if (state.asked || state.shown !== shown) return;
  const changed = JSON.stringify(objects) !== JSON.stringify(state.objects);
  if (changed) update({ objects });
  if (!shown) return (changed || !state.problem) && objects.length && show(fromAddress());
  const uid = objects.find((each) => each.name === shown.object.name)?.uid;
  if (uid && uid !== shown.listed) return reopen();
  if (!uid && changed) update({ notice: DELETED });
}

function applySettings(changes) {
  const typed = Object.fromEntries(new FormData(byId("model-form")));
  const fits = ["q", "levels"].every((count) => typed[count] === state.view[count]);
  const kept = only(state.view, [...PLACE, ...(fits ? LOOK : [])]);
  show(without({ ...kept, ...typed, ...changes }, []), true);
}

async function save() {
  const href = URL.createObjectURL(await state.shown.picture());
  Object.assign(document.createElement("a"), { href, download: "localgibbs.png" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function onSubmit(id, action) {
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    action();
  };
}

const jump = () => go({ at: byId("place").value, radius: byId("radius").value });

onSubmit("jump", jump);
onSubmit("model-form", applySettings);
onSubmit("token-form", () => {
  const token = byId("token").value.trim();
  sessionStorage.setItem(TOKEN_KEY, token.replace(/[^!-~]/g, "?"));
  show(fromAddress());
});
byId("model").onchange = ({ target: { value: model } }) => {
  const { presets } = state.shown.object;
  const place = state.view.model in presets ? ["at", "axes", "radius"] : []; // or the graph changes
  const kept = only(state.view, [...place, "seed"]);
  show({ ...kept, model, ...presets[model], method: "fastest" }, true);
};
byId("method").onchange = () => applySettings();
byId("reseed").onclick = () => applySettings({ seed: `${random() % 1000000n}` });
byId("objects").onchange = ({ target }) => show({ object: target.value }, true);
byId("source").onchange = ({ target }) => go({ source: target.value });
byId("palette").onchange = ({ target }) => go({ palette: target.value });
byId("radius").onchange = jump;
byId("anywhere").onclick = () =>
  go({ at: `${state.shown.object.lattice.shape.map((side) => random() % BigInt(side))}` });
byId("copy").onclick = () => {
  getSelection().selectAllChildren(byId("python")); // all that a page without TLS can do
  navigator.clipboard?.writeText(byId("python").textContent).catch(report);
};
byId("save").onclick = () =>
  save().catch((error) => {
    error.message = `The picture was not saved. ${error.message}`;
    update({ problem: error });
  });
byId("dismiss-notice").onclick = () => update({ notice: "" });
byId("dismiss-problem").onclick = () => update({ problem: null });
addEventListener("statechange", ({ detail }) => draw(state, detail));
addEventListener("popstate", () => show(fromAddress()));
addEventListener("recreated", reopen);

await show(fromAddress());
for (;;) {
  await pause(WATCH_MILLISECONDS);
  if (!document.hidden && !state.locked && !state.asked) await watch().catch(report);
}
