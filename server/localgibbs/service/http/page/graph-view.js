// A graph that is no lattice, as the picture of one vertex's neighborhood.

import { byId, createMap, inspect, make, say, showHover } from "./panel.js";

// Fetches the picture, and returns a function that shows it. `moved` hears where it is.
export async function graphView(object, view, { go, moved, signal }) {
  const given = Object.entries({ around: view.at, radius: view.radius });
  const place = Object.fromEntries(given.filter(([, value]) => value !== undefined));
  const { note, vertices } = await object.json("neighborhood", place, { signal });
  const picture = async (bare) =>
    (await object.ask("neighborhood.png", { ...place, bare }, { signal })).blob();
  const url = URL.createObjectURL(await picture(1));
  const image = Object.assign(new Image(), { src: url });
  await image.decode();

  return () => {
    const map = createMap({ minZoom: -3, maxZoom: 2, zoomSnap: 0 });
    const bounds = L.latLngBounds([0, 0], [image.naturalHeight, image.naturalWidth]);
    map.fitBounds(bounds, { maxZoom: 0 });
    L.imageOverlay(image, bounds, { alt: note }).addTo(map);
    map.on("unload", () => URL.revokeObjectURL(url));

    for (const { label, state, x, y, radius } of vertices) {
      const disc = L.circle([y, x], { radius, stroke: false, fillOpacity: 0 }).addTo(map);
      disc
        .on("mouseover", () => showHover(object, label, state))
        .on("mouseout", () => say("hover"));
      disc.on("click", () => {
        const button = make("button", "", "Show its neighborhood");
        button.onclick = () => go({ at: label });
        inspect(map, object, [y, x], label, label, button);
      });
    }
    say("slice");
    say("status", note);
    byId("radius").value = view.radius ?? "";
    byId("map").ariaBusy = false;
    moved({}, view.at ?? "", `obj.sample([${vertices.map((vertex) => vertex.python).join(", ")}])`);
    return { map, picture: () => picture(0) };
  };
}
