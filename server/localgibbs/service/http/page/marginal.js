// The popup of one vertex.

import { describe, make, swatch } from "./panel.js";
import { report } from "./state.js";

const MOST_BARS = 8;
const TOLERANCES = [0.3, 0.1, 0.03, 0.01, 0.003]; // each takes about ten times the samples
const ROUNDING = 1e-6;

// How far off any of the probabilities may be.
function errorOf({ probabilities, lower, upper, tolerance, method }) {
  if (method === "symmetry") return 0;
  if (!lower) return tolerance;
  return probabilities.reduce((most, p, i) => Math.max(most, upper[i] - p, p - lower[i]), 0);
}

function bars(object, own, marginal, refining) {
  const { probabilities, method, delta } = marginal;
  const [count, error] = [probabilities.length, errorOf(marginal)];
  const exact = error < ROUNDING;
  const digits = Math.max(1, Math.ceil(-Math.log10(error)));
  const text = (p) => (exact ? p.toPrecision(3) : p.toFixed(digits));
  const chances = probabilities.map((p) => Number(text(p)));
  const others = [...chances.keys()].filter((state) => state !== own);
  others.sort((a, b) => chances[b] - chances[a]);
  const shown = [own, ...others.slice(0, MOST_BARS - 1)].sort((a, b) => a - b);
  const largest = Math.max(...shown.map((state) => probabilities[state]));
  const cells = shown.flatMap((state) => {
    const { color, name } = describe(object, state);
    const [bar, tag] = [swatch(color), state === own ? "b" : "span"];
    bar.style.width = `${(100 * probabilities[state]) / largest}%`;
    return [make(tag, "", name), bar, make(tag, "", text(probabilities[state]))];
  });
  const rest = others.slice(MOST_BARS - 1);
  const bound = chances[rest[0]] === chances[rest.at(-1)] ? "" : "at most ";
  // The error shown is rounded up, and covers the rounding of the numbers beside it.
  const margin = Math.ceil(error * 10 ** (digits + 1) + 5 - ROUNDING) / 10 ** (digits + 1);
  const confidence = method === "sampling" ? ` with ${100 * (1 - delta)}% confidence` : "";
  const each = rest.length && `${bound}${text(probabilities[rest[0]])} each`;
  const notes = [
    each && `The other ${rest.length} of ${count} have ${each}.`,
    `Marginal over all samples of the model, by ${method}:`,
    exact ? "exact." : `each within ±${margin}${confidence}.`,
    refining && "Refining…",
  ];
  return [make("div", "bars", ...cells), make("div", "hint", notes.filter(Boolean).join(" "))];
}

// Shows a vertex's state and marginal, which gets finer until the popup is closed.
export async function inspect(map, object, position, vertex, title, ...more) {
  const [heading, body] = [make("b", "", title), make("div", "marginal", "Working…")];
  const popup = L.popup({ maxWidth: 260 }).setLatLng(position);
  const controller = new AbortController();
  popup.setContent(make("div", "marginal", heading, body, ...more)).openOn(map);
  popup.on("remove", () => controller.abort());
  const ask = (route, rest) =>
    object.json(route, { vertex, ...rest }, { signal: controller.signal });
  let last;
  try {
    const [own] = (await ask("sample")).values;
    const { color, name } = describe(object, own);
    heading.after(make("div", "row", swatch(color), `State ${name} in this sample`));
    for (const tolerance of TOLERANCES) {
      if (last && errorOf(last.marginal) <= tolerance) continue;
      const [first, marginal] = [!last, await ask("marginal", { tolerance })];
      last = { own, marginal };
      body.replaceChildren(...bars(object, own, marginal, errorOf(marginal) > TOLERANCES.at(-1)));
      if (first) popup.update();
    }
  } catch (error) {
    if (error.reason === "OBJECT_RECREATED") report(error);
    const found = last ? bars(object, last.own, last.marginal, false) : [];
    body.replaceChildren(...found, error.message);
    popup.update();
  }
}
