// A lattice as a map of tiles.

import { latestOnly } from "./api.js";
import { byId, createMap, inspect, make, persist, report, say, showHover } from "./panel.js";
import { Plane, parseSite } from "./plane.js";

const MAX_ZOOM = 6;
const OUTLINE = { color: "#21252d", weight: 2, fill: false, interactive: false };

const tuple = (values) => `(${values.join(", ")}${values.length === 1 ? "," : ""})`;

function tileLayer(object, plane) {
  // Only the coordinates off the plane tell slices apart, and equal URLs share the cache.
  const at = plane.at.map((x, axis) => (plane.axes.includes(axis) ? 0n : x));
  const slice = at.length > 2 ? { axes: plane.axes, at } : {};
  const square = ["square", "king"].includes(object.lattice.neighborhood);
  const className = square ? "squares" : "";
  const layer = L.gridLayer({
    className,
    minZoom: -Infinity,
    keepBuffer: 0,
    updateWhenIdle: false,
  });

  async function paint(canvas, route) {
    if (!route) return;
    const { signal } = canvas.controller;
    const ask = () => object.ask(route, { style: "drawn", ...slice }, { signal, priority: "low" });
    const image = await persist(async () => (await ask()).blob(), signal);
    const bitmap = await createImageBitmap(image);
    canvas.getContext("2d").drawImage(bitmap, 0, 0);
    bitmap.close();
  }

  layer.createTile = (place, done) => {
    const canvas = Object.assign(make("canvas", ""), { width: 256, height: 256 });
    canvas.controller = new AbortController();
    paint(canvas, plane.tileRoute(place))
      .catch((error) => error.reason === "UNKNOWN_VERTEX" || report(error)) // past an open end
      .finally(() => canvas.controller.signal.aborted || done(null, canvas));
    return canvas;
  };
  return layer.on("tileunload", ({ tile }) => tile.controller.abort());
}

function chosenAxes(text, lattice) {
  const axes = [...new Set(text?.split(",").map(Number))].sort((a, b) => a - b);
  const fine = axes.length === lattice.axes.length && axes.every((axis) => axis in lattice.shape);
  return fine ? axes : lattice.axes;
}

// Two lists for the axes in view, and a stepper for each of the other coordinates.
function showSliceControls(plane, go) {
  if (plane.at.length <= 2) return say("slice");
  const lists = plane.axes.map((chosen, i) => {
    const options = plane.at.map((_, axis) => new Option(`x${axis}`, axis, false, axis === chosen));
    options[plane.axes[1 - i]].disabled = true;
    const list = make("select", "", ...options);
    list.onchange = () => go({ axes: `${plane.axes.with(i, list.value)}` });
    return make("label", "", i ? "Across" : "Down", list);
  });
  const steppers = plane.at.flatMap((x, axis) => {
    if (plane.axes.includes(axis)) return [];
    const [less, more] = [-1n, 1n].map((step) => {
      const button = Object.assign(make("button", "", step < 0n ? "−" : "+"), { type: "button" });
      button.ariaLabel = `${step < 0n ? "Lower" : "Raise"} x${axis}`;
      button.onclick = () => go(({ at }) => ({ at: `${at.split(",").with(axis, x + step)}` }));
      return button;
    });
    return make("div", "row stepper", less, `x${axis} = ${x}`, more);
  });
  say("slice", ...lists, ...steppers);
}

// Checks the view, and returns a function that shows it. `moved` hears of every change.
export function latticeView(object, view, { go, moved }) {
  const { lattice } = object;
  const middle = lattice.shape.map((side, axis) =>
    lattice.periodic[axis] ? 0 : BigInt(side) / 2n,
  );
  const at = parseSite(view.at ?? `${middle}`, lattice);
  const plane = new Plane(lattice, chosenAxes(view.axes, lattice), at);
  const isFine = object.q === 2 && lattice.neighborhood === "square";
  const usualZoom = object.settings?.model === "world" ? 1 : isFine ? 2 : 4;
  const zoom = /^-?\d+$/.test(view.zoom) ? Number(view.zoom) : usualZoom;

  return () => {
    const map = createMap({ minZoom: Math.min(lattice.min_zoom, MAX_ZOOM), maxZoom: MAX_ZOOM });
    map.setView(plane.center(plane.start), zoom);
    const layer = tileLayer(object, plane).addTo(map);
    const outline = L.polygon([], OUTLINE).addTo(map);
    const nextHover = latestOnly();
    let hovered;

    function showStatus() {
      const cost = `${lattice.sites_at_min_zoom.toLocaleString("en")} sites`;
      const limit = `Zooming out stops here, where one tile costs ${cost}.`;
      const loading = layer.isLoading();
      say("status", map.getZoom() === map.getMinZoom() ? limit : "", loading ? " Sampling…" : "");
      byId("map").ariaBusy = loading;
    }

    function settle() {
      const cell = plane.cellAt(map.getCenter());
      if (!plane.contains(cell)) return map.panTo(plane.center(plane.nearestInside(cell)));
      layer._pruneTiles(); // Leaflet would keep those that scrolled away until one has arrived
      showStatus();
      const place = { at: `${plane.site(cell)}`, zoom: map.getZoom() };
      const bounds = map.getBounds().pad(-1e-6); // a cell that only touches the edge is not in view
      const query = `obj.window(${plane.window(bounds).map(tuple).join(", ")})`;
      moved(place, plane.site(cell).join(", "), query);
    }

    async function hover({ latlng, type }) {
      const cell = type === "mouseout" ? null : plane.cellAt(latlng);
      if (`${cell}` === hovered) return;
      hovered = `${cell}`;
      const [signal, inside] = [nextHover(), cell && plane.contains(cell)];
      outline.setLatLngs(inside && map.getZoom() >= 3 ? plane.outline(cell) : []);
      if (!inside) return say("hover");
      const site = plane.site(cell);
      showHover(object, tuple(site));
      await new Promise((resume) => setTimeout(resume, 30)); // most sites are only passed over
      const { values } = await object.json("sample", { vertex: site }, { signal });
      showHover(object, tuple(site), values[0]);
    }

    function pick(latlng) {
      const cell = plane.cellAt(latlng);
      const site = plane.site(cell);
      if (plane.contains(cell)) inspect(map, object, plane.center(cell), site, tuple(site));
    }

    layer.on("loading load", showStatus);
    map.on("moveend", settle).on("unload", nextHover);
    map.on("mousemove mouseout", (event) => hover(event).catch(report));
    map.on("click", ({ latlng }) => pick(latlng));
    map.on("keypress", (event) => event.originalEvent.key === "Enter" && pick(map.getCenter()));
    showSliceControls(plane, go);
    settle();
    return { map, picture: () => picture(map, layer) };
  };
}

async function picture(map, layer) {
  if (layer.isLoading()) await new Promise((resume) => layer.once("load", resume));
  const frame = map.getContainer().getBoundingClientRect();
  const canvas = new OffscreenCanvas(frame.width, frame.height);
  for (const tile of layer.getContainer().querySelectorAll("canvas")) {
    const { x, y, width, height } = tile.getBoundingClientRect();
    if (Math.round(width) !== tile.width) continue; // left over from another zoom
    canvas.getContext("2d").drawImage(tile, x - frame.x, y - frame.y, width, height);
  }
  return canvas.convertToBlob();
}
