// The map's controls, view, legend, scale bar and optional online tiles.
"use strict";

const EARTH_M = 6378137;
const map = JSON.parse(document.getElementById("map-data").textContent);
const plot = document.getElementById("map-plot");
const controls = document.getElementById("map-controls");
const roadTraces = map.roads.map((roads) => linesTrace("roads", roads, ROAD_LINES[roads.rank]));
const trafficTraces = map.traffic.map(trafficTrace);

// The box that must be in sight, as west, east, south, north. The frame's shape decides what else is.
let view = map.view;

function chosen() {
  const form = new FormData(controls);
  const plan = map.plans[form.get("plan")];
  const phase = plan.phases ? Number(form.get("phase")) : 1;
  return { plan, phase, shading: form.get("shading"), layers: new Set(form.getAll("layer")) };
}

function metresPerPixel() {
  return Math.max((view[1] - view[0]) / plot.clientWidth, (view[3] - view[2]) / plot.clientHeight);
}

function ranges() {
  const around = (low, high, pixels) => [-1, 1].map((side) => (low + high + side * pixels * metresPerPixel()) / 2);
  return [around(view[0], view[1], plot.clientWidth), around(view[2], view[3], plot.clientHeight)];
}

function tileImages([[west, east], [south, north]]) {
  const world = 2 * Math.PI * EARTH_M;
  const zoom = Math.min(18, Math.max(0, Math.round(Math.log2(world / 256 / metresPerPixel()))));
  const side = world / 2 ** zoom;
  const index = (metres) => Math.min(2 ** zoom - 1, Math.max(0, Math.floor((metres + world / 2) / side)));
  const images = [];
  for (let col = index(west); col <= index(east); col++) {
    for (let row = index(-north); row <= index(-south); row++) {
      const source = map.tiles.replace("{z}", zoom).replace("{x}", col).replace("{y}", row);
      const place = { x: col * side - world / 2, y: world / 2 - row * side, sizex: side, sizey: side };
      images.push({ source, xref: "x", yref: "y", sizing: "stretch", layer: "below", ...place });
    }
  }
  return images;
}

function drawScale() {
  // Mercator stretches distances by the cosh of y.
  const groundMetres = metresPerPixel() / Math.cosh((view[2] + view[3]) / 2 / EARTH_M);
  const power = 10 ** Math.floor(Math.log10(120 * groundMetres));
  const length = [5, 2, 1].map((step) => step * power).find((metres) => metres <= 120 * groundMetres);
  const bar = document.getElementById("scale-bar");
  bar.style.width = `${length / groundMetres}px`;
  bar.textContent = length >= 1000 ? `${length / 1000} km` : `${length} m`;
}

function legendItem(text, className, colour) {
  const item = document.createElement("li");
  if (className) item.appendChild(Object.assign(document.createElement("i"), { className })).style.background = colour ?? "";
  item.append(text);
  return item;
}

function drawLegends({ plan, phase, shading, layers }, stations) {
  const kinds = stations.filter((trace) => trace.x.length).map((trace) => trace.name).reverse();
  const items = kinds.map((kind) => legendItem(STATION_KINDS[kind].title, `mark ${kind}`));
  if (layers.has("unlisted")) items.push(legendItem(UNLISTED_TITLE, "mark unlisted"));
  if (plan.stations.some((station) => station.overloaded)) items.push(legendItem("⚠ Overloaded"));
  if (kinds.length) items.push(legendItem("Larger marks have more points"));
  document.getElementById("station-legend").replaceChildren(...items);

  const { title, labels, colours } = plan.shadings[shading] ?? { title: "", labels: [] };
  const classes = labels.map((label, index) => legendItem(label, "swatch shade", colours[index]));
  document.getElementById("shading-legend").replaceChildren(legendItem(title), ...classes);

  const name = map.plans.length > 1 ? `Shown: ${controls.querySelector("[name=plan]:checked").parentElement.textContent}.` : "";
  const stage = plan.phases ? ` Stations are those after phase ${phase}; the shading is for the finished plan.` : "";
  document.getElementById("map-showing").textContent = name + stage;
}

function sizedToView(dots) {
  const spacing = Math.min(100, (map.cells.x[1] - map.cells.x[0]) / 10);
  return { ...dots, line: { ...dots.line, width: Math.min(6, Math.max(1, spacing / metresPerPixel())) } };
}

// The width of a station with one point. Marks shrink where those in sight would hide the city.
function onePointPx({ stations }) {
  const [[west, east], [south, north]] = ranges();
  const inSight = stations.filter(({ x, y }) => x > west && x < east && y > south && y < north);
  const total = inSight.reduce((sum, station) => sum + station.points.at(-1), 1);
  const most = stations.reduce((most, station) => Math.max(most, station.points.at(-1)), 8);
  const largestPx = Math.min(26, Math.max(15, plot.clientWidth / 36));
  return Math.min(largestPx / Math.sqrt(most), Math.sqrt((0.04 * plot.clientWidth * plot.clientHeight) / total));
}

function drawMap() {
  const choice = chosen();
  const { plan, phase, shading, layers } = choice;
  const stations = stationTraces(plan, phase, onePointPx(plan), layers.has("labels")).filter((trace) =>
    layers.has(["new", "earlier"].includes(trace.name) ? "new" : "existing"),
  );
  const traces = [
    ...(shading in plan.shadings ? [shadingTrace(map.cells, plan, shading)] : []),
    ...(layers.has("traffic") ? trafficTraces.map(sizedToView) : []),
    ...(layers.has("zones") ? [linesTrace("zones", map.zones, ZONE_LINE)] : []),
    ...(layers.has("roads") ? roadTraces : []),
    ...(layers.has("unlisted") ? [unlistedTrace(map.unlisted)] : []),
    ...stations,
  ];
  const [x, y] = ranges();
  const layout = {
    width: plot.clientWidth,
    height: plot.clientHeight,
    margin: { l: 0, r: 0, t: 0, b: 0 },
    xaxis: { range: x, visible: false },
    yaxis: { range: y, visible: false },
    images: layers.has("tiles") ? tileImages(ranges()) : [],
    plot_bgcolor: "#fbfbf9",
    dragmode: "pan",
    hovermode: "closest",
    hoverdistance: 8,
    hoverlabel: HOVER_LABEL,
    showlegend: false,
    font: FONT,
  };
  const config = { displayModeBar: false, doubleClick: false, showTips: false, showAxisDragHandles: false };
  Plotly.react(plot, traces, layout, config);
  drawLegends(choice, stations);
  drawScale();
}

function show(box) {
  view = box;
  drawMap();
}

// Zooms about a point, given as shares of the frame's width and height from its south-west corner.
function zoomBy(factor, about = [0.5, 0.5]) {
  const next = metresPerPixel() * factor;
  if (next < 0.5 || next > 5000) return;
  const zoomed = ([low, high], axis) => {
    const fixed = low + about[axis] * (high - low);
    return [fixed + (low - fixed) * factor, fixed + (high - fixed) * factor];
  };
  show(ranges().flatMap(zoomed));
}

function offerPhases() {
  const { phases } = chosen().plan;
  const group = document.getElementById("phase-controls");
  group.hidden = !phases;
  for (const input of group.querySelectorAll("input")) {
    input.parentElement.hidden = Number(input.value) > phases;
    input.checked = Number(input.value) === phases;
  }
}

function findStation(index) {
  controls.querySelector("[name=plan]").checked = true;
  offerPhases();
  const { x, y } = map.plans[0].stations[index];
  const reach = 3 * (map.cells.x[1] - map.cells.x[0]);
  show([x - reach, x + reach, y - reach, y + reach]);
}

// The plain wheel scrolls the page. A pinch on a touchpad arrives with ctrlKey set.
function zoomByWheel(event) {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  const { left, bottom, width, height } = plot.getBoundingClientRect();
  const factor = Math.exp(Math.max(-0.3, Math.min(0.3, event.deltaY / 100)));
  zoomBy(factor, [(event.clientX - left) / width, (bottom - event.clientY) / height]);
}

plot.style.setProperty("--shape", (view[1] - view[0]) / (view[3] - view[2]));
offerPhases();
keepFitted(plot, drawMap);
plot.on("plotly_relayout", () => show([...plot.layout.xaxis.range, ...plot.layout.yaxis.range]));
plot.addEventListener("wheel", zoomByWheel, { passive: false });
controls.addEventListener("change", (event) => {
  if (event.target.name === "plan") offerPhases();
  drawMap();
});
document.getElementById("zoom-in").addEventListener("click", () => zoomBy(0.6));
document.getElementById("zoom-out").addEventListener("click", () => zoomBy(1 / 0.6));
document.getElementById("zoom-reset").addEventListener("click", () => show(map.view));
for (const link of document.querySelectorAll("[data-station]")) {
  link.addEventListener("click", () => findStation(link.dataset.station));
}
