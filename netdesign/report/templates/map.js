// Colours the map that the page already holds. A layer is { label, kind, cells, span }.

class NetworkMap {
  constructor(root, data) {
    Object.assign(this, data);
    this.shapes = [...root.querySelectorAll(".links > g")];
    this.numbers = root.querySelectorAll(".values text");
    this.ends = root.querySelectorAll(".key span");
    this.menu = root.querySelector("select");
    this.menu.onchange = () => this.paint();
    root.querySelector(".key i").style.background = `linear-gradient(to right, ${this.ramp})`;
    this.paint();
  }

  colour(level) {
    const place = level * (this.ramp.length - 1);
    const below = Math.min(Math.floor(place), this.ramp.length - 2);
    const share = (100 * (place - below)).toFixed(1);
    return `color-mix(in srgb, ${this.ramp[below + 1]} ${share}%, ${this.ramp[below]})`;
  }

  paint(chosen = Math.max(this.menu.selectedIndex, 0)) {
    this.menu.replaceChildren(...this.layers.map(({ label }) => element("option", {}, label)));
    this.menu.selectedIndex = chosen;
    if (!this.layers.length) return;
    const { kind, cells, span } = this.layers[chosen];
    const levels = cells.map((value) => ((value ?? span[0]) - span[0]) / (span[1] - span[0]));
    const highestOnTop = [...cells.keys()].sort((a, b) => levels[a] - levels[b]);
    for (const link of highestOnTop) {
      const shape = this.shapes[link];
      const level = Math.min(Math.max(levels[link], 0), 1);
      const shown = format(kind, cells[link]);
      shape.style.color = cells[link] ? this.colour(level) : this.nothing;
      shape.style.strokeWidth = this.thickest * (0.35 + 0.65 * level);
      shape.firstChild.textContent = `${this.links[link]}: ${shown}`;
      shape.parentNode.append(shape);
      if (this.numbers.length) this.numbers[link].textContent = shown;
    }
    this.ends.forEach((end, index) => (end.textContent = format(kind, span[index])));
  }
}
