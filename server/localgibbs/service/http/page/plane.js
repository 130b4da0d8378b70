// Where the sites of a lattice lie on the map. Coordinates are BigInts, and the map only ever
// sees small offsets from an anchor near the view, so they stay exact on a side of 2^64.

const ANCHOR_BITS = 16n; // anchors this far apart lie on a corner of the tiles of every zoom

const clamp = (x, low, high) => Math.max(low, Math.min(x, high));
const mean = (points, axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length;

// The slice through the site `at` along `axes`. A cell is a [row, column] from the anchor,
// and then, if the lattice has several sites there, which of them it is.
export class Plane {
  constructor(lattice, axes, at) {
    Object.assign(this, { lattice, axes, at }, lattice.steps);
    const twoAxes = axes.length === 2 ? axes : [null, ...axes]; // a line is one open row
    this.lines = twoAxes.map((axis) => {
      const [x, side] = [at[axis] ?? 0n, BigInt(lattice.shape[axis] ?? 1)];
      const anchor = (x >> ANCHOR_BITS) << ANCHOR_BITS;
      const [first, last] = lattice.periodic[axis] ? [-Infinity, Infinity] : [0n, side - 1n];
      const limits = [first, last].map((end) => (typeof end === "bigint" ? end - anchor : end));
      return { axis, side, anchor, limits: limits.map(Number), start: Number(x - anchor) };
    });
    this.start = this.lines.map((line) => line.start);
    if (lattice.plane_cell) this.start.push(Number(at[2]));
  }

  // The cell's corners, each as the map's [y, x].
  outline([row, column, site]) {
    const [left, top] = [column * this.across - row * this.slant, row * this.down];
    const corners = this.lattice.outlines[site ?? (row + column) & 1];
    return corners.map(([x, y]) => [(top + y) / 16, (left + x) / 16]);
  }

  center(cell) {
    return [0, 1].map((axis) => mean(this.outline(cell), axis));
  }

  // Each cell is all that lies nearer to its center than to any other.
  cellAt(point) {
    return this.nearest(this.nearestOfEachSite(point), point);
  }

  nearest(cells, { lat, lng }) {
    const distance = (cell) => Math.hypot(this.center(cell)[0] - lat, this.center(cell)[1] - lng);
    return cells.reduce((best, cell) => (distance(cell) < distance(best) ? cell : best));
  }

  nearestOfEachSite(point) {
    const sites = this.lattice.plane_cell ? this.lattice.outlines.map((_, site) => [site]) : [[]];
    return sites.map((site) => {
      const [y, x] = this.center([0, 0, ...site]);
      const cells = [-1, 0, 1].flatMap((down) => {
        const row = Math.round(((point.lat - y) * 16) / this.down) + down;
        const column = Math.round(((point.lng - x) * 16 + row * this.slant) / this.across);
        return [-1, 0, 1].map((across) => [row, column + across, ...site]);
      });
      return this.nearest(cells, point);
    });
  }

  nearestInside(cell) {
    return cell.map((x, i) => (i < 2 ? clamp(x, ...this.lines[i].limits) : x));
  }

  contains(cell) {
    return this.nearestInside(cell).every((x, i) => x === cell[i]);
  }

  site(cell) {
    const site = cell.length > 2 ? this.at.with(2, BigInt(cell[2])) : [...this.at];
    this.lines.forEach(({ axis, anchor, side }, i) => {
      if (axis !== null) site[axis] = (anchor + BigInt(cell[i])) % side;
    });
    return site;
  }

  // The first and the last cell of the box that covers the map's bounds.
  boxOver(bounds) {
    const corners = ["NorthWest", "NorthEast", "SouthWest", "SouthEast"];
    const cells = corners.flatMap((corner) => this.nearestOfEachSite(bounds[`get${corner}`]()));
    return [Math.min, Math.max].map((end) => [0, 1].map((i) => end(...cells.map((c) => c[i]))));
  }

  // The arguments of `window` for what the bounds show.
  window(bounds) {
    const [first, last] = this.boxOver(bounds).map((cell) => this.nearestInside(cell));
    const shape = this.at.map(() => 1);
    this.lines.forEach(({ axis }, i) => {
      if (axis !== null) shape[axis] = last[i] - first[i] + 1;
    });
    if (!this.lattice.plane_cell) return [this.site(first), shape];
    return [this.site([...first, 0]), shape.with(2, this.lattice.shape[2])];
  }

  // The server's route for one of the map's tiles, or null if all of it is outside the lattice.
  tileRoute({ x, y, z }) {
    const span = 256 / 2 ** z;
    const [first, last] = this.boxOver(
      L.latLngBounds([y * span, x * span], [(y + 1) * span, (x + 1) * span]),
    );
    if (this.lines.some(({ limits }, i) => last[i] < limits[0] || first[i] > limits[1]))
      return null;
    const [row, column] = this.lines.map((line) => line.anchor);
    const left = column * BigInt(this.across) - row * BigInt(this.slant);
    const tiles = (sixteenths) => (sixteenths << BigInt(z + 4)) >> ANCHOR_BITS;
    return `tiles/${z}/${tiles(left) + BigInt(x)}/${tiles(row * BigInt(this.down)) + BigInt(y)}.png`;
  }
}
