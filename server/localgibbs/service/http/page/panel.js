// What both kinds of view show beside and over the map. A user's text only ever becomes a text
// node here, never markup.

const MOST_BARS = 8;
const CLICK_ERROR = 0.05;
const RETRIED = ["BUSY", "UNAVAILABLE", "CANCELLED"];

export const byId = (id) => document.getElementById(id);

export function make(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

// Fills an element, which is hidden while it has nothing to say.
export function say(id, ...content) {
  byId(id).replaceChildren(...content);
  byId(id).hidden = !content.some(Boolean);
}

export function report(error) {
  if (error.name === "AbortError") return;
  say("problem", error.message);
  byId("problem").dataset.reason = error.reason;
  if (error.reason === "OBJECT_RECREATED") dispatchEvent(new Event("recreated"));
}

// Repeats a request while asking again can help.
export async function persist(request, signal) {
  for (;;) {
    try {
      const result = await request();
      if (RETRIED.includes(byId("problem").dataset.reason)) say("problem");
      return result;
    } catch (error) {
      if (!RETRIED.includes(error.reason)) throw error;
      if (error.reason !== "BUSY") report(error);
      await new Promise((resume) => setTimeout(resume, 1000));
      signal.throwIfAborted();
    }
  }
}

export function createMap(options) {
  const crs = { ...L.CRS.Simple, transformation: L.transformation(1, 0, 1, 0) }; // y runs down
  return L.map("map", { crs, attributionControl: false, fadeAnimation: false, ...options });
}

function swatch(background) {
  const element = make("span", "swatch");
  element.style.background = background;
  return element;
}

function describe({ legend }, state) {
  const gap = (entry) => Math.abs(entry.state - state);
  const entry = legend.reduce((best, each) => (gap(each) < gap(best) ? each : best));
  return { color: entry.color, name: gap(entry) ? `${state}` : entry.name };
}

export function showLegend({ legend, q }) {
  const ramp = `linear-gradient(to right, ${legend.map((entry) => entry.color)})`;
  const items =
    legend.length === q
      ? legend.map(({ color, name }) => make("li", "", swatch(color), name))
      : [make("li", "ramp", "0", swatch(ramp), `${q - 1}`)];
  say("legend", ...items);
}

export function showHover(object, vertex, state) {
  const { color, name } = describe(object, state ?? 0);
  const known = state === undefined ? [] : [swatch(color), `state ${name}`];
  say("hover", make("b", "", vertex), ...known);
}

function bars(object, { probabilities, method, epsilon, delta, tolerance }) {
  const states = [...probabilities.keys()];
  if (states.length > MOST_BARS) states.sort((a, b) => probabilities[b] - probabilities[a]);
  const shown = states.slice(0, MOST_BARS);
  const largest = Math.max(...shown.map((state) => probabilities[state]));
  const cells = shown.flatMap((state) => {
    const { color, name } = describe(object, state);
    const bar = swatch(color);
    bar.style.width = `${(100 * probabilities[state]) / largest}%`;
    const number = probabilities[state][tolerance ? "toFixed" : "toPrecision"](3);
    return [make("span", "", name), bar, make("span", "", number)];
  });
  const some =
    shown.length < states.length ? `The likeliest ${MOST_BARS} of ${states.length}. ` : "";
  const error = tolerance ? `± ${tolerance}` : `${100 * epsilon}%`;
  const promise = `to ${error} with ${100 * (1 - delta)}% confidence`;
  const way = method === "sampling" ? `sampling, ${promise}` : method;
  const note = `${some}Marginal over all samples of the model, by ${way}.`;
  return [make("div", "bars", ...cells), make("div", "hint", note)];
}

// A popup with a vertex's state and marginal. Closing it cancels the work.
export async function inspect(map, object, position, vertex, title, ...more) {
  const [heading, body] = [make("b", "", title), make("div", "marginal", "Working…")];
  const popup = L.popup({ maxWidth: 260 }).setLatLng(position);
  const controller = new AbortController();
  popup.setContent(make("div", "marginal", heading, body, ...more)).openOn(map);
  popup.on("remove", () => controller.abort());
  const ask = (route, rest) =>
    object.json(route, { vertex, ...rest }, { signal: controller.signal });
  try {
    const { color, name } = describe(object, (await ask("sample")).values[0]);
    heading.after(make("div", "row", swatch(color), `State ${name} in this sample`));
    // Far levels are so rare that a relative error on them would take hours.
    const promise = { [object.method === "monotone" ? "tolerance" : "epsilon"]: CLICK_ERROR };
    body.replaceChildren(...bars(object, await ask("marginal", promise)));
  } catch (error) {
    body.replaceChildren(error.message);
  }
  popup.update();
}
