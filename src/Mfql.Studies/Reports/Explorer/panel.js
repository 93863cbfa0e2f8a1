// A panel of the explorer: one goal and one type, with a cursor that follows the pointer or the arrow keys.
import { draw, isPlane, number } from "./charts.js";

/** An element. Strings among its children become text, never markup. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
const within = (variable, point) => Math.max(0, Math.min((variable?.count ?? 1) - 1, point));

export class Panel {
  #note = element("p");
  #picture = element("div");
  #cursor = element("div", { className: "cursor", hidden: true });
  #tip = element("div", { className: "tip", role: "status" });
  #scene;
  #plot;

  /** The cursor's point along each axis, while there is one. */
  #at;

  constructor(title) {
    const label = `${title}. The arrow keys read its values.`;
    const properties = { className: "canvas", tabIndex: 0, role: "application", ariaLabel: label };
    const canvas = element("div", properties, this.#picture, this.#cursor, this.#tip);
    this.root = element("div", { className: "chart" }, element("h3", {}, title), this.#note, canvas);
    canvas.onpointermove = canvas.onpointerdown = (event) => this.#point(this.#under(event));
    canvas.onpointerleave = (event) => event.pointerType === "touch" || this.#point();
    canvas.onfocus = () => this.#point(this.#at ?? this.#fullest());
    canvas.onblur = () => this.#point();
    canvas.onkeydown = (event) => this.#press(event);
  }

  show(scene) {
    this.#scene = scene;
    this.#plot = draw(scene);
    this.#plot.ariaHidden = true;
    this.#picture.replaceChildren(this.#plot);
    this.#note.textContent = scene.note;
    this.#point(this.#at);
  }

  #fullest() {
    const spot = Math.max(d3.maxIndex(this.#scene.masses), 0);
    return [spot % this.#scene.across.count, Math.floor(spot / this.#scene.across.count)];
  }

  #press(event) {
    if (event.key === "Escape") this.#point();
    if (!Object.hasOwn(steps, event.key)) return;
    event.preventDefault();
    const { across, up } = this.#scene;
    const [x, y] = (this.#at ?? this.#fullest()).map(
      (point, axis) => point + steps[event.key][axis] * (event.shiftKey ? 10 : 1),
    );
    this.#point([within(across, x), within(up, y)]);
  }

  /** The place of a point on the plot, in the plot's pixels. */
  #pixel(x, y) {
    const { across, values } = this.#scene;
    const [isCells, value] = [isPlane(this.#scene), values[y * across.count + x]];
    return [
      this.#plot.scale("x").apply(isCells || across.isLabels ? x : across.places[x]),
      this.#plot.scale("y").apply(isCells ? y : Number.isFinite(value) ? value : this.#scene.range[0]),
    ];
  }

  #under(event) {
    const { across, up, width } = this.#scene;
    const box = this.#plot.getBoundingClientRect();
    const pointer = [event.clientX - box.left, event.clientY - box.top].map((pixel) => (pixel * width) / box.width);
    const x = d3.minIndex(d3.range(across.count), (at) => Math.abs(this.#pixel(at, 0)[0] - pointer[0]));
    return [x, d3.minIndex(d3.range(up?.count ?? 1), (at) => Math.abs(this.#pixel(x, at)[1] - pointer[1]))];
  }

  #point(at) {
    this.#at = at;
    this.#cursor.hidden = !at;
    this.#tip.textContent = at ? this.#reading(...at) : "";
    if (!at) return;
    const size = this.#plot.viewBox.baseVal;
    const [left, top] = this.#pixel(...at);
    const [wide, high] = isPlane(this.#scene)
      ? this.#pixel(at[0] + 1, at[1] + 1).map((pixel, axis) => Math.abs(pixel - [left, top][axis]))
      : [8, 8];
    const [across, down] = [size.width, size.height].map((whole) => (pixels) => `${(100 * pixels) / whole}%`);
    Object.assign(this.#cursor.style, {
      left: across(left - wide / 2),
      top: down(top - high / 2),
      width: across(wide),
      height: down(high),
    });

    // The values go in the far corner, where they hide neither the cursor nor its neighbours.
    const [isLeft, isHigh] = [left < size.width / 2, isPlane(this.#scene) && top < size.height / 2];
    this.#tip.style.inset = [!isHigh, isLeft, isHigh, !isLeft].map((isNear) => (isNear ? "0" : "auto")).join(" ");
  }

  #reading(x, y) {
    const { across, up, fields, frame } = this.#scene;
    const place = [`${across.name} = ${across.texts[x]}`, ...(up ? [`${up.name} = ${up.texts[y]}`] : [])].join(", ");
    // Of many choices, those that are never made are left out.
    const isBinary = fields.filter((field) => field.isChance).length === 1;
    const lines = fields
      .map((field) => ({ ...field, value: field.frames[frame][y * across.count + x] }))
      .filter((field) => Number.isFinite(field.value) && (!field.isChance || field.value > 0 || isBinary))
      .map((field) => `${field.title}: ${number(field.value)}`);
    return [place, ...(lines.length > 0 ? lines : ["Nobody reaches this state."])].join("\n");
  }
}
