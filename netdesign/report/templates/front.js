// A front on a canvas, which stays quick with tens of thousands of points, and the picked design.

// Every design end to end, from the packed differences between each and the one before.
async function unpack(steps, width) {
  const packed = Uint8Array.from(atob(steps), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const designs = new Int32Array(await new Response(stream).arrayBuffer());
  for (let index = width; index < designs.length; index++) designs[index] += designs[index - width];
  return designs;
}

// An objective along the pixels from `start` to `stop`: each point's place, and round ticks.
function axis({ cells, log, kind }, start, stop, mostTicks) {
  const scaled = log ? cells.map(Math.log10) : cells;
  const least = scaled.reduce((a, b) => Math.min(a, b));
  const most = scaled.reduce((a, b) => Math.max(a, b));
  const margin = 0.04 * (most - least || Math.abs(most) || 1);
  const [low, high] = [least - margin, most + margin];
  const place = (value) => start + ((value - low) / (high - low)) * (stop - start);
  const rough = (high - low) / mostTicks;
  const steps = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(rough)));
  const step = log ? Math.ceil(rough) : steps.find((size) => size >= rough);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) {
    ticks.push([place(n * step), format(kind, log ? Number(`1e${n * step}`) : n * step)]);
  }
  return { places: scaled.map(place), ticks };
}

class Front {
  constructor(root, data, designs, map) {
    Object.assign(this, data, { root, designs, map, point: data.first });
    this.size = this.objectives[0].cells.length;
    this.canvas = root.querySelector("canvas");
    this.canvas.onclick = ({ offsetX, offsetY }) => this.pick(this.nearest(offsetX, offsetY));
    this.inputs = root.querySelectorAll("[type=range], [type=number]");
    for (const input of this.inputs) {
      input.max = this.size - 1;
      input.oninput = () => input.value && input.validity.valid && this.pick(input.valueAsNumber);
    }
    this.inputs[1].hidden = Boolean(this.labels);
    this.menus = ["Across", "Up"].map((label, index) => {
      const options = this.objectives.map(({ name }) => element("option", {}, name));
      const menu = element("select", { onchange: () => this.draw() }, ...options);
      menu.selectedIndex = index;
      if (options.length > 2) root.querySelector("#axes").append(element("label", {}, `${label} `, menu));
      return menu;
    });
    this.settings = { name: this.setting, kind: "number", cells: this.design() };
    const names = { name: this.part, kind: "text", cells: this.names };
    this.table = new Table(root.querySelector("#design"), [names, this.settings], 10);
    if (map && this.part === "link") {
      this.layer = { kind: "number", span: [0, this.most] };
      map.layers.unshift(this.layer);
    }
    this.draw();
    this.pick(this.point);
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  design() {
    const width = this.names.length;
    return [...this.designs.subarray(this.point * width, (this.point + 1) * width)];
  }

  nearest(x, y) {
    const distance = (point) => Math.hypot(this.x.places[point] - x, this.y.places[point] - y);
    return this.x.places.reduce((best, _, point) => (distance(point) < distance(best) ? point : best), 0);
  }

  pick(point) {
    this.point = point;
    for (const input of this.inputs) if (input.valueAsNumber !== point) input.value = point;
    this.root.querySelector("#label").textContent = this.labels?.[point] ?? "";
    const facts = this.objectives.map(({ name, kind, cells }) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, format(kind, cells[point]))),
    );
    this.root.querySelector("#picked").replaceChildren(...facts);
    this.settings.cells = this.design();
    this.table.update();
    if (this.layer) {
      const byName = new Map(this.names.map((name, index) => [name, this.settings.cells[index]]));
      this.layer.label = `Capacity at point ${this.labels?.[point] ?? point} (units)`;
      this.layer.cells = this.map.links.map((name) => byName.get(name));
      this.map.paint(0);
    }
    this.mark();
  }

  // The axes and all the points, kept as an image so that a pick redraws only its ring.
  draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width) return;
    const sharpness = Math.max(devicePixelRatio, 2);
    Object.assign(this.canvas, { width: width * sharpness, height: height * sharpness });
    const pen = this.canvas.getContext("2d", { willReadFrequently: true });
    const [across, up] = this.menus.map((menu) => this.objectives[menu.selectedIndex]);
    const [left, right, top, bottom] = [88, width - 20, 8, height - 46];
    this.x = axis(across, left, right, width < 480 ? 3 : 6);
    this.y = axis(up, bottom, top, 7);
    pen.scale(sharpness, sharpness);
    pen.font = `13px ${getComputedStyle(this.canvas).fontFamily}`;
    pen.textBaseline = "middle";

    pen.fillStyle = this.ink("rule");
    for (const [x] of this.x.ticks) pen.fillRect(x, top, 1, bottom - top);
    for (const [y] of this.y.ticks) pen.fillRect(left, y, right - left, 1);
    pen.fillStyle = this.ink("ink");
    pen.fillRect(left, top, 1, bottom - top);
    pen.fillRect(left, bottom, right - left, 1);
    pen.textAlign = "right";
    for (const [y, label] of this.y.ticks) pen.fillText(label, left - 7, y);
    pen.textAlign = "center";
    for (const [x, label] of this.x.ticks) pen.fillText(label, x, bottom + 14);
    pen.fillText(across.name, (left + right) / 2, height - 10);
    pen.rotate(-Math.PI / 2);
    pen.fillText(up.name, -(top + bottom) / 2, 9);
    pen.rotate(Math.PI / 2);

    pen.fillStyle = this.ink("colour");
    for (let point = 0; point < this.size; point++) {
      this.circle(pen, point, this.size > 500 ? 1.5 : 3.5);
      pen.fill();
    }
    this.picture = pen.getImageData(0, 0, this.canvas.width, this.canvas.height);
    this.mark();
  }

  mark() {
    if (!this.picture) return;
    const pen = this.canvas.getContext("2d");
    pen.putImageData(this.picture, 0, 0);
    Object.assign(pen, { strokeStyle: this.ink("opposite"), lineWidth: 3 });
    this.circle(pen, this.point, 8);
    pen.stroke();
  }

  circle(pen, point, radius) {
    pen.beginPath();
    pen.arc(this.x.places[point], this.y.places[point], radius, 0, 2 * Math.PI);
  }

  ink(name) {
    return getComputedStyle(this.canvas).getPropertyValue(`--${name}`);
  }
}
