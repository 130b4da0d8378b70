// A lattice as a map of tiles.

import { latestOnly, pause, persist } from "./api.js";
import { inspect } from "./marginal.js";
import { byId, createMap, make, say, showHover } from "./panel.js";
import { Plane } from "./plane.js";
import { isOutage, report, state, update } from "./state.js";

const MAX_ZOOM = 6;
const OUTLINE = { color: "#21252d", weight: 2, fill: false, interactive: false };

const tuple = (values) => `(${values.join(", ")}${values.length === 1 ? "," : ""})`;

function tileLayer(object, plane, source) {
  // Only the coordinates off the plane tell slices apart, and equal URLs share the cache.
  const at = plane.at.map((x, axis) => (plane.axes.includes(axis) ? 0n : x));
  const slice = at.length > 2 ? { axes: plane.axes, at } : {};
  const className = plane.across === 16 && plane.down === 16 ? "squares" : "";
  const layer = L.gridLayer({
    className,
    minZoom: -Infinity,
    keepBuffer: 0,
    updateWhenIdle: false,
  });

  async function paint(canvas, route) {
    if (!route) return;
    const { signal } = canvas.controller;
    const parameters = { style: "drawn", ...slice, ...(source && { source }) };
    const ask = () => object.ask(route, parameters, { signal, priority: "low" });
    const image = await persist(async () => (await ask()).blob(), signal);
    const bitmap = await createImageBitmap(image);
    canvas.getContext("2d").drawImage(bitmap, 0, 0);
    bitmap.close();
  }

  layer.createTile = (place, done) => {
    const canvas = Object.assign(make("canvas", ""), { width: 256, height: 256 });
    canvas.controller = new AbortController();
    paint(canvas, plane.tileRoute(place))
      .catch((error) => {
        if (error.reason !== "UNKNOWN_VERTEX") throw error; // or it is past an open end
      })
      .then(() => (canvas.complete = true), report)
      .finally(() => canvas.controller.signal.aborted || done(null, canvas));
    return canvas;
  };
  return layer.on("tileunload", ({ tile }) => tile.controller.abort());
}

function chosenAxes(text, lattice) {
  const axes = [...new Set(text?.split(",").map(Number))].sort((a, b) => a - b);
  const fine = axes.length === lattice.axes.length && axes.every((axis) => axis in lattice.shape);
  return fine && !lattice.plane_cell ? axes : lattice.axes;
}

// Two lists for the axes in view, and a stepper for each of the other coordinates.
function showSliceControls(plane, go) {
  if (plane.at.length <= 2 || plane.lattice.plane_cell) return say("slice");
  const lists = plane.axes.map((chosen, i) => {
    const options = plane.at.map((_, axis) => new Option(`x${axis}`, axis, false, axis === chosen));
    options[plane.axes[1 - i]].disabled = true;
    const list = Object.assign(make("select", "", ...options), { id: `axis-${i}` });
    list.onchange = () => go({ axes: `${plane.axes.with(i, list.value)}` });
    return make("label", "", i ? "Across" : "Down", list);
  });
  const steppers = plane.at.flatMap((x, axis) => {
    if (plane.axes.includes(axis)) return [];
    const [less, more] = [-1n, 1n].map((step) => {
      const button = Object.assign(make("button", "", step < 0n ? "−" : "+"), { type: "button" });
      button.ariaLabel = `${step < 0n ? "Lower" : "Raise"} x${axis}`;
      button.id = `step-${axis}-${step}`; // by which it keeps the focus
      button.onclick = () => go({ at: `${state.view.at.split(",").with(axis, x + step)}` });
      return button;
    });
    return make("div", "row stepper", less, `x${axis} = ${x}`, more);
  });
  say("slice", ...lists, ...steppers);
}

// Checks the view, and returns a function that shows it.
export function latticeView(object, view, go) {
  const { lattice } = object;
  const at = lattice.at.map(BigInt);
  const source = Object.hasOwn(object.sources, view.source) ? view.source : undefined;
  const plane = new Plane(lattice, chosenAxes(view.axes, lattice), at);
  const isFine = object.q === 2 && lattice.steps.across === 16 && lattice.steps.down === 16;
  const usualZoom = object.settings?.model === "world" ? 1 : isFine ? 2 : 4;
  const zoom = /^-?\d+$/.test(view.zoom) ? Number(view.zoom) : usualZoom;

  return () => {
    const map = createMap({ minZoom: Math.min(lattice.min_zoom, MAX_ZOOM), maxZoom: MAX_ZOOM });
    map.setView(plane.center(plane.start), zoom);
    const layer = tileLayer(object, plane, source).addTo(map);
    const outline = L.polygon([], OUTLINE).addTo(map);
    const nextHover = latestOnly();
    let hovered;
    let pointer; // its pixel, or the map's middle after a key

    function showStatus() {
      const cost = `${lattice.sites_at_min_zoom.toLocaleString("en")} sites`;
      const limit = `Zooming out stops here, where one tile costs ${cost}.`;
      const loading = layer.isLoading();
      const status = [map.getZoom() === map.getMinZoom() && limit, loading && "Sampling…"];
      update({ status: status.filter(Boolean).join(" "), loading });
    }

    function settle() {
      const cell = plane.cellAt(map.getCenter());
      if (!plane.contains(cell)) return map.panTo(plane.center(plane.nearestInside(cell)));
      layer._pruneTiles(); // Leaflet would keep those that scrolled away until one has arrived
      showStatus();
      const place = { at: `${plane.site(cell)}`, zoom: map.getZoom() };
      const bounds = map.getBounds().pad(-1e-6); // a cell that only touches the edge is not in view
      const box = plane.window(bounds).map(tuple).join(", ");
      const edges = object.sources[source]?.edges ? ", edges=True" : "";
      const query = source
        ? `obj.model.${source}.window(obj.model.graph, ${box}${edges})`
        : `obj.window(${box})`;
      update({ view: { ...state.view, ...place }, place: plane.site(cell).join(", "), query });
      point(pointer);
    }

    function point(pixel, byKey) {
      pointer = pixel;
      if (byKey !== undefined) byId("map").classList.toggle("keyed", byKey);
      hover(pixel && plane.cellAt(map.containerPointToLatLng(pixel))).catch(report);
    }

    async function hover(cell) {
      if (`${cell}` === hovered) return;
      hovered = `${cell}`;
      const [signal, inside] = [nextHover(), cell && plane.contains(cell)];
      outline.setLatLngs(inside && map.getZoom() >= 3 ? plane.outline(cell) : []);
      if (!inside) return say("hover");
      const site = plane.site(cell);
      showHover(object, tuple(site));
      await pause(30); // most sites are only passed over
      const asked = { vertex: site, ...(source && { source }) };
      const [value] = (await object.json("sample", asked, { signal })).values;
      if (!source) return showHover(object, tuple(site), value);
      const numbers = [value].flat(3).map((x) => (typeof x === "number" ? +x.toPrecision(4) : x));
      say("hover", make("b", "", tuple(site)), `${source} ${numbers.join(", ")}`);
    }

    function pick(latlng) {
      const cell = plane.cellAt(latlng);
      const site = plane.site(cell);
      if (plane.contains(cell)) inspect(map, object, plane.center(cell), site, tuple(site));
    }

    layer.on("loading load", showStatus);
    map.on("moveend", settle).on("unload", nextHover);
    map.on("mousemove", ({ containerPoint }) => point(containerPoint, false));
    map.on("mouseout blur", () => point(undefined, false));
    map.on("keyup", () => point(map.getSize().divideBy(2), true));
    map.on("click", ({ latlng }) => pick(latlng));
    map.on("keypress", (event) => event.originalEvent.key === "Enter" && pick(map.getCenter()));
    showSliceControls(plane, go);
    settle();
    return { map, picture: () => picture(map, layer) };
  };
}

async function picture(map, layer) {
  while (layer.isLoading() && !isOutage(state.problem)) await pause(50);
  const frame = map.getContainer().getBoundingClientRect();
  const canvas = new OffscreenCanvas(frame.width, frame.height);
  for (const tile of layer.getContainer().querySelectorAll("canvas")) {
    const { x, y, width, height } = tile.getBoundingClientRect();
    if (Math.round(width) !== tile.width) continue; // left over from another zoom
    const seen = x < frame.right && x + width > frame.x && y < frame.bottom && y + height > frame.y;
    if (seen && !tile.complete) throw new Error("Parts of the map could not be loaded.");
    canvas.getContext("2d").drawImage(tile, x - frame.x, y - frame.y, width, height);
  }
  return canvas.convertToBlob();
}
