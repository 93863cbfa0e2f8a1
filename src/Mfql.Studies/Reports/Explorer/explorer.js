// The explorer's controls, and the panels that follow them: a column for each goal and a row for each type.
import { aim, isPlane, legendOf } from "./charts.js";
import { project, typesOf, unpack } from "./cube.js";
import { element, Panel } from "./panel.js";

// Playing a horizon takes about this long, within these times for a frame.
const playMilliseconds = 8000;
const frameMilliseconds = [50, 600];

// A crowd that starts in one state would flatten all later times, so the scale of masses follows it down to this multiple.
const massHeadroom = 1.5;

const cube = unpack(document.getElementById("explorer-data").textContent);
const varying = cube.variables.filter((variable) => !variable.isType && variable.count > 1);
const free = varying.length > 0 ? varying : cube.variables.slice(0, 1);
const titles = [...new Set(cube.goals.flatMap((goal) => goal.fields.map((field) => field.title)))];

/** The reader's choices. At first the axes are the two variables that make the best plane, with any lines along the second. */
const view = { title: titles[0], frame: 0, slices: new Map() };
const best = d3
  .sort(
    free,
    (variable) => variable.isLabels,
    (variable) => variable.isLines,
  )
  .slice(0, 2);
[view.across, view.up] = best;

const choices = element("div", { className: "controls choices" });
const charts = element("div", { className: "charts" });
const key = element("div", { className: "key" });
const hint = element("p", { className: "note" });
let parts = [];

function menu(name, texts, chosen, choose) {
  const select = element("select", { name }, ...texts.map((text) => element("option", {}, text)));
  select.selectedIndex = chosen;
  select.onchange = () => {
    const place = [...choices.querySelectorAll("select")].indexOf(select);
    choose(select.selectedIndex);
    arrange();
    choices.querySelectorAll("select")[place].focus();
  };
  return element("label", {}, element("span", {}, name), select);
}

/** Puts a variable on an axis. If it was on the other, the two change places. */
function place(axis, other, variable) {
  if (view[other] === variable) view[other] = view[axis] ?? free.find((next) => next !== variable);
  view[axis] = variable;
}

function menus(hidden) {
  const names = free.map((variable) => variable.name);
  const axes = [
    menu("Across", names, free.indexOf(view.across), (at) => place("across", "up", free[at])),
    menu("By", ["nothing else", ...names], free.indexOf(view.up) + 1, (at) => place("up", "across", free[at - 1])),
  ];
  const slice = (variable) =>
    menu(variable.name, ["all", ...variable.texts], (view.slices.get(variable) ?? -1) + 1, (at) =>
      view.slices.set(variable, at - 1),
    );
  const show = menu("Show", titles, titles.indexOf(view.title), (at) => {
    view.title = titles[at];
  });
  return [show, ...(free.length > 1 ? axes : []), ...hidden.map(slice)];
}

/** Where cells merge different numbers of grid points, masses are drawn for one point, so that no cell stands out by its size. */
function shownOf(fields) {
  const { across, up } = view;
  const field = fields.find((one) => one.title === view.title);
  const size = (spot) => across.sizes[spot % across.count] * (up?.sizes[Math.floor(spot / across.count)] ?? 1);
  return field === fields[0]
    ? field.frames.map((masses) => masses.map((mass, spot) => mass / size(spot)))
    : field?.frames;
}

/** Lays out the menus and the panels after a choice. */
function arrange() {
  const hidden = free.filter((variable) => variable !== view.across && variable !== view.up);
  view.fixed = [...view.slices].filter(([variable, point]) => point >= 0 && hidden.includes(variable));
  choices.replaceChildren(...menus(hidden));
  const goals = cube.goals.filter((goal) => goal.fields.some((field) => field.title === view.title));
  parts = d3.cross(typesOf(cube), goals, (type, goal) => {
    const fields = project(cube, goal, type, view);
    const names = type.map(([variable, point]) => `${variable.name} = ${variable.texts[point]}`);
    const shown = shownOf(fields);
    const ends = d3.extent(shown.flatMap((values) => d3.extent(values)));
    return { goal, fields, shown, ends, panel: new Panel([goal.name, ...names].join(", ")) };
  });
  charts.replaceChildren(...parts.map((part) => part.panel.root));
  const hasArrows = isPlane(view) && movesAlong(parts[0].fields).some(Boolean);
  const fixed = view.fixed.map(([variable, point]) => `Only ${variable.name} = ${variable.texts[point]} is shown.`);
  hint.textContent = [
    hasArrows && "An arrow is the mean move of one step, and a dot is next to none.",
    ...fixed,
    hidden.length > fixed.length &&
      "Over the other variables, shares are summed, and the rest is averaged by population.",
    cube.variables.some((variable) => variable.isType) && "Shares are those of each type.",
  ]
    .filter(Boolean)
    .join(" ");
  render();
}

function movesAlong(fields) {
  return [view.across, view.up].map(
    (variable) => fields.find((field) => field.moves === cube.variables.indexOf(variable))?.frames[view.frame],
  );
}

/** One range serves all panels, so that they compare. */
function rangeOf(isMass) {
  const [low = 0, high = 0] = d3.extent(parts.flatMap((part) => part.ends));
  if (isMass) return [0, Math.min(high, massHeadroom * d3.max(parts, (part) => d3.max(part.shown[view.frame]))) || 1];
  if (parts[0].fields.find((field) => field.title === view.title).isChance) return [0, 1];
  const spare = high - low > 1e-6 * Math.abs(high) ? 0 : 0.1 * Math.abs(high) || 1;
  return [low - spare, high + spare];
}

function render() {
  const isMass = view.title === titles[0];
  const isMerged = [view.across, view.up].some((variable) => variable?.sizes[0] > 1);
  const title = isMass && isMerged ? "Share at a grid point" : view.title;
  const common = {
    ...view,
    title,
    isMass,
    range: rangeOf(isMass),
    width: Math.max(parts[0].panel.root.clientWidth, 240),
  };
  const scenes = parts.map(({ goal, fields, shown }) => ({
    ...common,
    fields,
    look: goal.look,
    note: goal.statistics[view.frame],
    values: shown[view.frame],
    masses: fields[0].frames[view.frame],
    moves: movesAlong(fields),
  }));
  aim(scenes);
  for (const [index, part] of parts.entries()) part.panel.show(scenes[index]);
  key.replaceChildren(...legendOf(scenes[0]));
}

function clock() {
  const last = cube.times.length - 1;
  const slider = element("input", { type: "range", min: 0, max: last, value: 0, ariaLabel: "Time step" });
  const [button, time] = [
    element("button", { type: "button" }, "Play"),
    element("output", { ariaLive: "off" }, "t = 0"),
  ];
  let timer;
  const go = (frame) => {
    slider.value = view.frame = frame;
    time.value = slider.ariaValueText = `t = ${cube.times[frame]}`;
    render();
  };
  const stop = () => {
    clearTimeout(timer);
    timer = undefined;
    button.textContent = "Play";
  };
  const play = (frame) => {
    button.textContent = "Pause";
    go(frame);
    if (frame === last) stop();
    else timer = setTimeout(play, d3.median([playMilliseconds / last, ...frameMilliseconds]), frame + 1);
  };
  button.onclick = () => (timer === undefined ? play(view.frame === last ? 0 : view.frame + 1) : stop());
  slider.oninput = () => {
    stop();
    go(slider.valueAsNumber);
  };
  return element("div", { className: "controls clock" }, button, slider, time);
}

document.getElementById("explorer").replaceChildren(choices, cube.times.length > 1 ? clock() : "", key, charts, hint);
arrange();
addEventListener("resize", render);
