// Colours the map that the page already holds. A layer is { label, kind, cells, span }.
// With `cases`, a second menu swaps the layers for those of one case.

class NetworkMap {
  constructor(root, data) {
    Object.assign(this, data);
    this.shapes = [...root.querySelectorAll(".links > g")];
    this.numbers = root.querySelectorAll(".values text");
    this.ends = root.querySelectorAll(".key span");
    this.menu = root.querySelector("#layer");
    this.down = [];
    this.menu.onchange = () => this.paint();
    root.querySelector(".key i").style.background = `linear-gradient(to right, ${this.ramp})`;
    this.paint();
    if (this.cases) this.offerCases(root);
  }

  offerCases(root) {
    this.ownLayers = this.layers;
    this.about = root.querySelector("#about-case");
    this.caseMenu = root.querySelector("#case");
    const option = ({ row, name }) => element("option", { value: row }, name);
    const groups = [["Cases that bind", true], ["Other cases", false]].map(([label, binding]) =>
      element("optgroup", { label }, ...this.cases.each.filter(({ binds }) => binds === binding).map(option)),
    );
    const whole = option({ row: -1, name: "The design" });
    this.caseMenu.replaceChildren(whole, ...groups.filter((group) => group.children.length));
    this.caseMenu.onchange = () => this.pickCase(Number(this.caseMenu.value));
    this.pickCase(-1);
  }

  // `row` is that of the table of cases. Any other number gives the design's own layers.
  pickCase(row) {
    const index = this.cases.each.findIndex((own) => own.row === row);
    const picked = this.cases.each[index];
    const staying = Boolean(picked) === (this.layers !== this.ownLayers);
    this.caseMenu.value = picked ? row : -1;
    this.down = picked?.down ?? [];
    this.about.textContent = picked?.about ?? "Pick a case here, or in the table of cases, to see the links in it.";
    this.about.classList.toggle("hint", !picked);
    this.layers = picked ? this.cases.layers.map((own) => ({ ...own, cells: own.rows[index] })) : this.ownLayers;
    this.paint(staying ? undefined : 0);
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
      const down = this.down.includes(link);
      const shown = down ? "down" : format(kind, cells[link]);
      shape.classList.toggle("down", down);
      shape.style.color = cells[link] ? this.colour(level) : this.nothing;
      shape.style.strokeWidth = this.thickest * (0.35 + 0.65 * level);
      shape.firstChild.textContent = `${this.links[link]}: ${shown}`;
      shape.parentNode.append(shape);
      if (this.numbers.length) this.numbers[link].textContent = shown;
    }
    this.ends.forEach((end, index) => (end.textContent = format(kind, span[index])));
  }
}
