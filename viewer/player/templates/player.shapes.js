// Triangles for the things that change. Each function returns plain lists of numbers.

// The surface round all points of a lattice that reach a level: one vertex in each cell that it crosses.
function surfaceRound(values, { low, high, shape }, level) {
  const positions = [], faces = [];
  if (!values.some((value) => value >= level)) return { positions, faces };
  // An empty layer all round closes the surface.
  const [nx, ny, nz] = shape.map((count) => count + 2);
  const strides = [ny * nz, nz, 1], field = new Float32Array(nx * ny * nz).fill(-level);
  for (let i = 1, from = 0; i < nx - 1; i++)
    for (let j = 1; j < ny - 1; j++)
      for (let k = 1; k < nz - 1; k++) field[(i * ny + j) * nz + k] = values[from++] - level + 0.5;
  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map((corner) => [corner & 1, (corner >> 1) & 1, corner >> 2]);
  const offsets = corners.map(([i, j, k]) => (i * ny + j) * nz + k);
  const vertexOf = new Int32Array(field.length);
  for (let i = 0; i < nx - 1; i++)
    for (let j = 0; j < ny - 1; j++)
      for (let k = 0; k < nz - 1; k++) {
        const cell = (i * ny + j) * nz + k;
        let inside = 0;
        for (let corner = 0; corner < 8; corner++) if (field[cell + offsets[corner]] > 0) inside++;
        if (inside % 8 === 0) continue;
        const sum = [0, 0, 0];
        let crossings = 0;
        corners.forEach((corner, number) => {
          for (let axis = 0; axis < 3; axis++) {
            if (corner[axis]) continue;
            const here = field[cell + offsets[number]], there = field[cell + offsets[number] + strides[axis]];
            if (here > 0 === there > 0) continue;
            for (let along = 0; along < 3; along++) sum[along] += corner[along];
            sum[axis] += here / (here - there);
            crossings++;
          }
        });
        vertexOf[cell] = positions.length / 3;
        [i, j, k].forEach((index, axis) => {
          const steps = index - 1 + sum[axis] / crossings;
          positions.push(low[axis] + (steps * (high[axis] - low[axis])) / (shape[axis] - 1));
        });
        for (let axis = 0; axis < 3; axis++) {
          if (field[cell] > 0 === field[cell + strides[axis]] > 0) continue;
          const [u, v] = [strides[(axis + 1) % 3], strides[(axis + 2) % 3]];
          const ring = [cell, cell - u, cell - u - v, cell - v].map((one) => vertexOf[one]);
          if (field[cell] < 0) ring.reverse();
          faces.push(ring[0], ring[1], ring[2], ring[0], ring[2], ring[3]);
        }
      }
  return { positions, faces };
}

// The legend in player.css has the same colours.
const HEAT_COLOURS = [[255, 255, 204], [254, 217, 118], [253, 141, 60], [227, 26, 28], [128, 0, 38]];
const HOTTEST_KW_M2 = 35;

function hotFloor(view, frame) {
  const positions = [], colours = [], sectors = view.heat.length / view.effects.times_s.length;
  view.sectors.forEach((sector, triangle) => {
    const heat = view.heat[frame * sectors + sector];
    if (!heat) return;
    const step = Math.min(heat / HOTTEST_KW_M2, 0.999) * (HEAT_COLOURS.length - 1);
    const [from, to] = HEAT_COLOURS.slice(Math.floor(step));
    const colour = from.map((value, k) => (value + (step % 1) * (to[k] - value)) / 255);
    for (let corner = 0; corner < 3; corner++) {
      const [x, y, z] = pointOf(view.floor, 3 * triangle + corner);
      positions.push(x, y, z + 0.14);
      colours.push(...colour);
    }
  });
  return { positions, colours };
}

// A band along a person's way, with six vertices for each step. Browsers draw lines only one pixel wide.
function trailOf(view, person) {
  const positions = [];
  for (let row = person.first; row < person.last; row++) {
    const [from, to] = [pointOf(view.feet, row), pointOf(view.feet, row + 1)];
    const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
    for (const [[x, y, z], side] of [[from, -1], [from, 1], [to, 1], [from, -1], [to, 1], [to, -1]])
      positions.push(x - 0.1 * side * Math.sin(angle), y + 0.1 * side * Math.cos(angle), z + 0.22);
  }
  return { positions };
}

function steelOf(model) {
  const positions = new Float32Array(3 * model.faces.length), colours = new Float32Array(positions.length);
  model.faces.forEach((vertex, k) => {
    positions.set(pointOf(model.vertices, vertex), 3 * k);
    for (let band = 0; band < 3; band++) colours[3 * k + band] = model.colours[k - (k % 3) + band] / 255;
  });
  return { positions, colours };
}
