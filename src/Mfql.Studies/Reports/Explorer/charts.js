// Draws one panel with Observable Plot. A scene says what to draw: its axes, its values, their range and its size.

// Okabe and Ito's colours with their dashes, as in the figures.
const colours = ["#d55e00", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#777777"];
const dashes = [null, "7 4", "9 4 1 4", "2 4", "14 5", "7 4 1 4 1 4", "4 4"];

const letterWidth = 7;
const longestTick = 16;
const mostDots = 40;
const mostNumbered = 36;

// Arrows stand at least this many pixels apart. The longest tenth are cut short, or a few far jumps would hide all others.
const arrowSpacing = 22;
const arrowsToScale = 0.9;

export const number = (value) => d3.format(Math.abs(value) >= 1e3 && Math.abs(value) < 1e7 ? ",.5~r" : ".4~g")(value);

/** Whether a view is a plane of coloured cells, and not bars or curves. */
export const isPlane = ({ across, up }) => up !== undefined && (across.isLabels || !up.isLines);

const clipped = (text) => (text.length > longestTick ? `${text.slice(0, longestTick - 1)}…` : text);

/** An axis on which each cell of a variable has the same width. */
function cellAxis(variable, pixels, isUpright) {
  const texts = variable.firsts.map(clipped);
  const longest = letterWidth * d3.max(texts, (text) => text.length);
  const isTurned = !isUpright && variable.isLabels && (longest + 4) * variable.count > pixels;
  const room = Math.max(2, pixels / (isUpright || isTurned ? (variable.isLabels ? 15 : 35) : longest + 25));
  const stride =
    variable.isLabels && !isUpright && !isTurned ? 1 : Math.ceil(d3.tickStep(0, variable.count, Math.floor(room)));
  const scale = {
    label: variable.name,
    domain: [-0.5, variable.count - 0.5],
    ticks: d3.range(0, variable.count, variable.count <= room ? 1 : stride),
    tickFormat: (point) => texts[point],
    tickRotate: isTurned ? -90 : 0,
  };
  return { scale, depth: isUpright || isTurned ? longest : 12 };
}

function frame(scene, x, y, rest) {
  const axis = { labelArrow: false, labelAnchor: "center" };
  return Plot.plot({
    width: scene.width,
    height: Math.round(0.62 * scene.width) + x.depth + 20,
    marginTop: 12,
    marginRight: 16,
    marginLeft: y.depth + 34,
    marginBottom: x.depth + 32,
    style: { fontSize: "12.5px" },
    x: { ...axis, ...x.scale },
    y: { ...axis, ...y.scale },
    ...rest,
  });
}

function colourScale(scene) {
  const shade = scene.isMass ? (share) => d3.interpolateYlGnBu(0.06 + 0.8 * share) : d3.interpolateViridis;
  return { type: "linear", domain: scene.range, interpolate: shade, clamp: true, label: scene.title };
}

/** The mean move of each block of cells, in cells, weighted by the population. */
function movesOf({ across, up, masses, moves, width }) {
  const [wide, high] = [across.count / (0.85 * width), up.count / (0.6 * width)].map((density) =>
    Math.ceil(density * arrowSpacing),
  );
  const inCells = ({ places, count }, point, change = 0) => {
    const [below, above] = [Math.max(point - 1, 0), Math.min(point + 1, count - 1)];
    return (change * (above - below)) / (places[above] - places[below]);
  };
  const cells = Array.from(masses, (mass, spot) => {
    const [x, y] = [spot % across.count, Math.floor(spot / across.count)];
    const [dx, dy] = [inCells(across, x, moves[0]?.[spot]), inCells(up, y, moves[1]?.[spot])];
    return { x, y, dx, dy, weight: Math.max(mass, 1e-100) };
  }).filter((cell) => Number.isFinite(cell.weight + cell.dx + cell.dy));
  const blockOf = (cell) => Math.floor(cell.x / wide) * up.count + Math.floor(cell.y / high);
  return d3.groups(cells, blockOf).map(([, block]) => {
    const mean = (key) => d3.sum(block, (cell) => cell.weight * cell[key]) / d3.sum(block, (cell) => cell.weight);
    const [dx, dy] = [mean("dx"), mean("dy")];
    const size = Math.max(Math.abs(dx) / wide, Math.abs(dy) / high);
    return { x: d3.mean(block, (cell) => cell.x), y: d3.mean(block, (cell) => cell.y), dx, dy, size };
  });
}

/** Gives each scene its arrows, on one scale. */
export function aim(scenes) {
  for (const scene of scenes) scene.arrows = isPlane(scene) && scene.moves.some(Boolean) ? movesOf(scene) : [];
  const sizes = scenes.flatMap((scene) => scene.arrows.map((arrow) => arrow.size)).filter((size) => size > 0);
  const full = d3.quantile(sizes, arrowsToScale) ?? 1;
  for (const arrow of scenes.flatMap((scene) => scene.arrows)) arrow.scale = 0.7 / Math.max(full, arrow.size);
}

function arrowMarks(arrows) {
  const isDot = (arrow) => arrow.scale * arrow.size < 0.1;
  const end = (key, sign) => (arrow) => arrow[key] + (sign * arrow.scale * arrow[`d${key}`]) / 2;
  const shaft = { x1: end("x", -1), y1: end("y", -1), x2: end("x", 1), y2: end("y", 1) };
  const long = arrows.filter((arrow) => !isDot(arrow));
  return [
    Plot.arrow(long, { ...shaft, stroke: "white", strokeWidth: 3, strokeOpacity: 0.8, headLength: 3.2 }),
    Plot.arrow(long, { ...shaft, stroke: "black", strokeWidth: 1.4, headLength: 6.8, className: "moves" }),
    Plot.dot(arrows.filter(isDot), { x: "x", y: "y", r: 2, fill: "black", stroke: "white", strokeWidth: 0.7 }),
  ];
}

function plane(scene) {
  const { across, up, values, range } = scene;
  const edges = { x1: -0.5, x2: across.count - 0.5, y1: -0.5, y2: up.count - 0.5 };
  const isNumbered = scene.arrows.length === 0 && values.length <= mostNumbered && across.count <= 6;
  const isDark = (value) => value > d3.mean(range) === scene.isMass;
  const marks = [
    Plot.raster(values, { ...edges, width: across.count, height: up.count, imageRendering: "pixelated" }),
    arrowMarks(scene.arrows),
    Plot.text(isNumbered ? d3.range(values.length).filter((spot) => Number.isFinite(values[spot])) : [], {
      x: (spot) => spot % across.count,
      y: (spot) => Math.floor(spot / across.count),
      text: (spot) => d3.format(".3~g")(values[spot]),
      fill: { value: (spot) => (isDark(values[spot]) ? "white" : "black"), scale: null },
    }),
    Plot.frame({ stroke: "#888" }),
  ];
  const [x, y] = [cellAxis(across, scene.width - 90, false), cellAxis(up, 0.6 * scene.width, true)];
  return frame(scene, x, y, { color: colourScale(scene), marks });
}

function profile(scene) {
  const { across, up, range, look } = scene;
  const values = scene.isMass ? scene.values.map((mass) => mass || 0) : scene.values;
  const points = d3.range(across.count);
  const y = {
    scale: { label: scene.title, domain: range, grid: true, nice: true, ticks: 6, tickFormat: number },
    depth: letterWidth * d3.max(d3.ticks(...range, 6), (tick) => number(tick).length),
  };
  if (across.isLabels) {
    const bars = { x1: (at) => at - 0.35, x2: (at) => at + 0.35, y1: 0, y2: (at) => values[at], fill: colours[look] };
    y.scale.domain = d3.extent([0, ...range]);
    return frame(scene, cellAxis(across, scene.width - 90, false), y, {
      marks: [Plot.rect(points, bars), Plot.ruleY([0])],
    });
  }

  const lines = d3.range(up?.count ?? 1).map((line) => {
    const place = { x: (at) => across.places[at], y: (at) => values[line * across.count + at] };
    const colour = colours[up ? line : look];
    return [
      scene.isMass && !up ? Plot.areaY(points, { ...place, fill: colour, fillOpacity: 0.15 }) : null,
      Plot.line(points, { ...place, stroke: colour, strokeWidth: 2, strokeDasharray: dashes[line] }),
      Plot.dot(points, { ...place, fill: colour, r: across.count <= mostDots ? 3 : 1 }),
    ];
  });
  const isWhole = across.count <= 8 && across.places.every(Number.isInteger);
  const x = { label: across.name, domain: d3.extent(across.places), inset: 8, tickFormat: number };
  return frame(scene, { scale: { ...x, ticks: isWhole ? across.places : 6 }, depth: 12 }, y, { marks: lines });
}

export const draw = (scene) => (isPlane(scene) ? plane(scene) : profile(scene));

/** The key to a scene's colours, if they need one. */
export function legendOf(scene) {
  const style = { fontSize: "12.5px" };
  if (isPlane(scene))
    return [
      Plot.legend({
        color: colourScale(scene),
        width: 320,
        marginLeft: 12,
        marginRight: 20,
        ticks: 4,
        tickFormat: number,
        style,
      }),
    ];
  if (!scene.up) return [];
  const domain = scene.up.texts.map((text) => `${scene.up.name} = ${text}`);
  return [Plot.legend({ color: { type: "categorical", domain, range: colours }, style })];
}
