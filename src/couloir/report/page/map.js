"use strict";
// The map. One unit is one metre, and points are [y, x].
const MAP = DATA.map;
const control = (id) => document.getElementById(id);
const map = L.map("map", {
  crs: L.CRS.Simple,
  minZoom: -14,
  maxZoom: 4,
  zoomSnap: 0,
  attributionControl: false,
  scrollWheelZoom: false,
  zoomControl: false,
});
L.control.zoom({ zoomInTitle: say("zoom_in"), zoomOutTitle: say("zoom_out") }).addTo(map);
// The wheel scrolls the page until the reader turns to the map.
map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
map.fitBounds(MAP.focus, { animate: false });
L.control.scale({ imperial: false }).addTo(map);
["terrain", "ground", "objects"].forEach((name, order) => (map.createPane(name).style.zIndex = 300 + order));

const SYMBOLS = {
  net: "M8 1.5L14.5 8 8 14.5 1.5 8zM5.8 3.7l6.5 6.5M3.7 5.8l6.5 6.5M10.2 3.7l-6.5 6.5M12.3 5.8l-6.5 6.5",
  nut: "M5.3 3.3h5.4L13.4 8l-2.7 4.7H5.3L2.6 8zM6.6 8a1.4 1.4 0 1 0 2.8 0a1.4 1.4 0 1 0-2.8 0",
  tree: "M8 2l4.5 9H9v3H7v-3H3.5z",
  dam: "M2 12l4-8h4l4 8z",
  dot: "M4 8a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
};
const SVG = "http://www.w3.org/2000/svg";

function svg(tag, attributes, ...children) {
  const node = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function symbol(name, level) {
  const fill = level === "none" ? "#fff" : DATA.colours.danger[level];
  return svg("path", { d: SYMBOLS[name], fill, "fill-rule": "evenodd", stroke: "#444", "stroke-width": 0.5 });
}

function patterns() {
  const tile = (id, size, ...children) =>
    svg("pattern", { id, width: size, height: size, patternUnits: "userSpaceOnUse" }, ...children);
  const stripes = svg("path", { d: "M-2 2l4-4M0 8l8-8M6 10l4-4", stroke: DATA.colours.danger.yellow, "stroke-width": 3 });
  const defs = svg("defs", {}, tile("residual", 8, svg("rect", { width: 8, height: 8, fill: "#fff" }), stripes));
  for (const name of Object.keys(SYMBOLS)) {
    for (const level of ["none", ...Object.keys(DATA.colours.danger)]) {
      defs.append(tile(`${name}-${level}`, 22, symbol(name, level)));
    }
  }
  return svg("svg", { width: 0, height: 0, style: "position: absolute" }, defs);
}
document.body.append(patterns());

const terrain = L.layerGroup();
if (MAP.terrain) {
  L.imageOverlay(MAP.terrain.picture, MAP.terrain.box, { pane: "terrain", zIndex: 0 }).addTo(terrain);
  const renderer = L.svg({ pane: "terrain" });
  const look = { renderer, color: "#7a6548", weight: 0.6, opacity: 0.45, interactive: false };
  L.polyline(MAP.terrain.contours, look).addTo(terrain);
} else {
  control("terrain-switch").remove();
}

const ground = L.layerGroup().addTo(map);
const vectors = L.svg({ pane: "ground" });
const dangerFill = (level) => (level === "residual" ? "url(#residual)" : DATA.colours.danger[level]);
const key = (mark, text) => element("span", "", mark, text);
const swatch = (fill) =>
  svg("svg", { width: 16, height: 16 }, svg("rect", { x: 1, y: 1, width: 14, height: 14, fill, stroke: "#0006" }));
const legend = (title, keys) => element("div", "", element("b", "", title), ...keys.flatMap((each) => [" ", each]));

function drawGround(variant) {
  ground.clearLayers();
  const own = MAP.variants[variant];
  const chosen = control("ground").value;
  if (!chosen) return [];
  if (chosen === "paths") {
    L.polyline(own.sample_paths, { renderer: vectors, interactive: false, color: "#8c2d04", weight: 1, opacity: 0.6 }).addTo(ground);
    return [legend(say("sample"), [])];
  }
  if (chosen !== "danger") {
    const [picture, { title, keys }] = own.grounds[chosen];
    L.imageOverlay(MAP.pictures[picture], MAP.view, { pane: "ground", opacity: 0.75, className: "cells" }).addTo(ground);
    return [legend(title, keys.map(([fill, name]) => key(swatch(fill), name)))];
  }
  if (!own.mapped) return [legend(say("unmapped"), [])];
  const area = (shape, look) => L.polygon(shape, { renderer: vectors, interactive: false, ...look }).addTo(ground);
  for (const [level, shape] of Object.entries(MAP.danger)) {
    area(shape, { stroke: false, fillColor: dangerFill(level), fillOpacity: 0.58, smoothFactor: 0.3 });
  }
  const marks = new Map();
  for (const mark of own.overprints) {
    const fillColor = `url(#${mark.symbol}-${mark.level})`;
    area(mark.shape, { color: "#222", weight: 0.4, fillColor, fillOpacity: 1, className: "overprint" });
    marks.set(mark.measure, key(svg("svg", { width: 16, height: 16 }, symbol(mark.symbol, "none")), mark.measure));
  }
  const levels = Object.keys(DATA.colours.danger).reverse();
  const legends = [legend(say("danger"), levels.map((level) => key(swatch(dangerFill(level)), DATA.terms[level])))];
  if (marks.size) legends.push(legend(say("symbols"), [...marks.values()]));
  return legends;
}

const objects = L.layerGroup();
// Not a canvas, which Chromium prints opaque.
const renderer = L.svg({ pane: "objects" });
const explained = (layer, group, index) =>
  layer.bindPopup(() => explain(group, Number(control("variant").value), index), { maxWidth: 780, maxHeight: 380 });

const casing = { renderer, color: "#333", interactive: false };
const network = [L.polyline(MAP.network, casing), L.polyline(MAP.network, { ...casing, color: "#fff" })];
const sectionCasing = L.polyline(MAP.sections.flat(), casing);
for (const layer of [...network, sectionCasing]) layer.addTo(map);
const sections = MAP.sections.map((lines, index) =>
  explained(L.polyline(lines, { renderer, lineCap: "butt" }), "sections", index),
);
for (const layer of [...sections].reverse()) layer.addTo(map);

function fitRoadWidths() {
  const close = map.getZoom() > -2.5;
  network[0].setStyle({ weight: close ? 3.2 : 0.6 });
  network[1].setStyle({ weight: close ? 1.8 : 0 });
  sectionCasing.setStyle({ weight: close ? 7.5 : 0 });
  for (const layer of sections) layer.setStyle({ weight: close ? 5.5 : 4, lineCap: close ? "butt" : "round" });
}
map.on("zoomend", fitRoadWidths);
fitRoadWidths();

// A screening with no risk has nothing to explain.
const priced = DATA.objects.ids.length > 0;
const ranked = L.layerGroup();
for (const [lines, color, text] of MAP.ranked) {
  L.polyline(lines, { renderer, color: "#fff", weight: 8, lineCap: "butt", interactive: false }).addTo(ranked);
  L.polyline(lines, { renderer, color, weight: 5, lineCap: "butt" }).bindPopup(element("span", "", text)).addTo(ranked);
}
const roadsAtRisk = DATA.sections.by_variant.flat().some((entry) => entry?.[0] > 0);
if (!roadsAtRisk) ranked.addTo(map);
const rankLegend = () =>
  MAP.ranked.length && !roadsAtRisk ? [legend(say("rank"), MAP.ranks.map(([fill, name]) => key(swatch(fill), name)))] : [];

const shapes = MAP.shapes.map((shape, index) => {
  if (!shape) return null;
  const look = { renderer, color: "#111", weight: 0.7, fillOpacity: 1, radius: 5, smoothFactor: 0 };
  const layer = shape.area ? L.polygon(shape.area, look) : L.circleMarker(shape.point, look);
  return priced ? explained(layer, "objects", index) : layer.setStyle({ fillColor: "#fff" });
});
if (MAP.rest) L.imageOverlay(MAP.rest.picture, MAP.rest.box, { pane: "objects", className: "cells", zIndex: 0 }).addTo(objects);
// Those most at risk are drawn last, on top.
for (const layer of shapes.filter(Boolean).reverse()) layer.addTo(objects);

const highest = DATA.objects.by_variant[0].reduce((most, entry) => Math.max(most, entry[0]), 1);
const decade = 10 ** Math.floor(Math.log10(highest));
const SCALES = {
  individual: { title: say("individual_scale"), steps: [0, DATA.limit, 10 * DATA.limit, 100 * DATA.limit], text: rate },
  risk: { title: say("risk_scale", DATA), steps: [0, decade / 100, decade / 10, decade], text: amount },
};
const UNKNOWN = "#9aa7b3";

const rankOf = (value, steps) => steps.filter((step) => value > step * (1 + 1e-6)).length;
const rankNames = (steps, text, limit) => [
  DATA.terms.none,
  say("up_to", { bound: text(steps[1]) }),
  ...steps.slice(1).map((step) => say(step === limit ? "over_limit" : "over", { bound: text(step) })),
];

function drawRoads(variant) {
  if (!sections.length) return [];
  const steps = [0, DATA.road_limit / 100, DATA.road_limit / 10, DATA.road_limit];
  let unknown = false;
  sections.forEach((layer, index) => {
    const value = figuresOf("sections", variant, index)?.figure ?? null;
    unknown ||= value === null;
    layer.setStyle({ color: value === null ? UNKNOWN : DATA.colours.road[rankOf(value, steps)] });
  });
  const names = rankNames(steps, (perMetre) => amount(100 * perMetre), DATA.road_limit);
  const keys = names.map((name, rank) => key(swatch(DATA.colours.road[rank]), name));
  return [legend(say("road_scale", DATA), unknown ? [...keys, key(swatch(UNKNOWN), say("unknown"))] : keys)];
}

function drawObjects(variant) {
  const by = control("colouring").value;
  if (!priced) {
    objects.addTo(map);
    return [];
  }
  if (!by) {
    objects.remove();
    return [];
  }
  const { title, steps, text } = SCALES[by];
  let unknown = false;
  shapes.forEach((layer, index) => {
    const value = figuresOf("objects", variant, index)?.[by === "risk" ? "risk" : "figure"] ?? null;
    unknown ||= value === null;
    layer?.setStyle({ color: value ? "#111" : "#6b7680", fillColor: value === null ? UNKNOWN : DATA.colours.risk[rankOf(value, steps)] });
  });
  objects.addTo(map);
  const names = rankNames(steps, text, by === "individual" ? DATA.limit : null);
  const keys = names.map((name, rank) => key(swatch(DATA.colours.risk[rank]), name));
  return [legend(title, unknown ? [...keys, key(swatch(UNKNOWN), say("unknown"))] : keys)];
}

const BARRIER = "#006d5b";
const barriers = L.polyline([], { renderer, color: BARRIER, weight: 4, lineCap: "butt", interactive: false }).addTo(map);

function drawBarriers(variant) {
  const lines = MAP.variants[variant].barrier_lines;
  barriers.setLatLngs(lines);
  return lines.length ? [element("div", "", key(swatch(BARRIER), say("barrier")))] : [];
}

function offerGrounds(variant) {
  const before = control("ground").options.length ? control("ground").value : "danger";
  const own = MAP.variants[variant];
  const names = [...Object.keys(own.grounds), ...(own.sample_paths.length ? ["paths"] : [])];
  const options = names.map((name) => new Option(name === "paths" ? say("paths") : name, name));
  const danger = MAP.variants[0].mapped ? [new Option(say("danger_map"), "danger")] : [];
  control("ground").replaceChildren(...danger, ...options, new Option(DATA.terms.none, ""));
  if (names.includes(before) || !before) control("ground").value = before;
}

function draw() {
  const variant = Number(control("variant").value);
  map.closePopup();
  offerGrounds(variant);
  if (control("terrain")?.checked) terrain.addTo(map);
  else terrain.remove();
  const contours = control("terrain")?.checked ? [element("div", "", say("contours", MAP.terrain))] : [];
  control("legend").replaceChildren(...drawGround(variant), ...drawObjects(variant), ...drawRoads(variant), ...rankLegend(), ...drawBarriers(variant), ...contours);
}

if (DATA.variants.length === 1) control("variant").parentElement.hidden = true;
if (!priced) control("colouring").parentElement.hidden = true;
control("variant").append(...DATA.variants.map((name, index) => new Option(name, index)));
document.querySelector(".controls").addEventListener("change", draw);
draw();

const readout = L.control({ position: "bottomright" });
readout.onAdd = () => element("div", "readout");
readout.addTo(map);
map.on("mousemove", ({ latlng }) => {
  readout.getContainer().textContent = `${amount(latlng.lng + MAP.origin[0])} / ${amount(latlng.lat + MAP.origin[1])}`;
});

// On paper the map is narrower: keep the same ground in view.
let viewed = null;
function resize(width, height, bounds) {
  Object.assign(control("map").style, { width, height });
  map.invalidateSize({ animate: false }).fitBounds(bounds, { animate: false });
}
addEventListener("beforeprint", () => {
  viewed = map.closePopup().getBounds();
  resize("180mm", "112mm", viewed.contains(L.latLngBounds(MAP.focus).pad(-0.02)) ? MAP.focus : viewed);
});
addEventListener("afterprint", () => resize("", "", viewed));
