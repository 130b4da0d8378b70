// What both kinds of view show beside and over the map. A user's text only ever becomes a text
// node here, never markup.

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

export function createMap(options) {
  const crs = { ...L.CRS.Simple, transformation: L.transformation(1, 0, 1, 0) }; // y runs down
  say("hover");
  return L.map("map", { crs, attributionControl: false, fadeAnimation: false, ...options });
}

export function swatch(background) {
  const element = make("span", "swatch");
  element.style.background = background;
  return element;
}

export function describe({ legend }, state) {
  const gap = (entry) => Math.abs(entry.state - state);
  const entry = legend.reduce((best, each) => (gap(each) < gap(best) ? each : best));
  return { color: entry.color, name: gap(entry) ? `${state}` : entry.name };
}

export function showLegend({ legend, q }) {
  const ramp = `linear-gradient(to right, ${legend.map((entry) => entry.color)})`;
  const items =
    legend.length === q
      ? legend.map(({ color, name }) => make("li", "", swatch(color), name))
      : [make("li", "ramp", legend[0].name, swatch(ramp), legend.at(-1).name)];
  say("legend", ...items);
}

export function showHover(object, vertex, state) {
  const { color, name } = describe(object, state ?? 0);
  const known = state === undefined ? [] : [swatch(color), `state ${name}`];
  say("hover", make("b", "", vertex), ...known);
}
