// A graph that is no lattice, as the picture of one vertex's neighborhood.

import { inspect } from "./marginal.js";
import { byId, createMap, make, say, showHover } from "./panel.js";
import { update } from "./state.js";

// The browser has fonts for more scripts than the server, so it writes the names.
function names(vertices, width, height) {
  const svg = L.SVG.create("svg");
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  for (const { name, x, name_y } of vertices.filter((vertex) => vertex.name)) {
    const text = svg.appendChild(L.SVG.create("text"));
    text.setAttribute("transform", `translate(${x} ${name_y})`);
    text.append(name);
  }
  return svg;
}

// Fetches the picture, and returns a function that shows it.
export async function graphView(object, view, go, signal) {
  const given = Object.entries({ around: view.at, radius: view.radius });
  const place = Object.fromEntries(given.filter(([, value]) => value !== undefined));
  const { note, vertices } = await object.json("neighborhood", place, { signal });
  const picture = async (look, options) =>
    (await object.ask("neighborhood.png", { ...place, ...look }, options)).blob();
  const url = URL.createObjectURL(await picture({ bare: 1, labels: 0 }, { signal }));
  const image = Object.assign(new Image(), { src: url });
  await image.decode();

  return () => {
    const map = createMap({ minZoom: -3, maxZoom: 2, zoomSnap: 0 });
    const bounds = L.latLngBounds([0, 0], [image.naturalHeight, image.naturalWidth]);
    map.fitBounds(bounds, { maxZoom: 0 });
    L.imageOverlay(image, bounds, { alt: note }).addTo(map);
    const lettering = names(vertices, image.naturalWidth, image.naturalHeight);
    L.svgOverlay(lettering, bounds, { className: "names" }).addTo(map);
    map.on("unload", () => URL.revokeObjectURL(url));

    function pick({ label, x, y }) {
      const button = make("button", "", "Show its neighborhood");
      button.onclick = () => go({ at: label });
      inspect(map, object, [y, x], label, label, button);
    }

    for (const vertex of vertices) {
      const { label, state, x, y, radius } = vertex;
      L.circle([y, x], { radius, stroke: false, fillOpacity: 0 })
        .on("mouseover", () => showHover(object, label, state))
        .on("mouseout", () => say("hover"))
        .on("click", () => pick(vertex))
        .addTo(map);
    }
    map.on("keydown", () => say("hover"));
    const list = make("select", "", ...vertices.map(({ label }) => new Option(label)));
    Object.assign(list, { id: "vertices", selectedIndex: -1 }).onchange = () => {
      pick(vertices[list.selectedIndex]);
      byId("place").value = vertices[list.selectedIndex].label;
    };
    say("slice", make("label", "wide", "Pick a vertex in view", list));
    const query = `obj.sample([${vertices.map((vertex) => vertex.python).join(", ")}])`;
    update({ status: note, loading: false, place: view.at ?? "", query });
    return { map, picture };
  };
}
