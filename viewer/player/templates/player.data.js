// Reading what viewer/player/packing.py wrote. A block is only unpacked when it is first needed.

const root = document.getElementById("player");
const part = (name) => root.querySelector(`[data-part="${name}"]`);
const settings = JSON.parse(part("settings").textContent);
const DEAD = settings.states.findIndex((state) => state.key === "dead");

async function inflate(name) {
  const text = atob(root.querySelector(`[data-block="${name}"]`).textContent);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpack(name) {
  const bytes = await inflate(name);
  let at = 4 + new DataView(bytes.buffer).getUint32(0, true);
  const { facts, arrays } = JSON.parse(new TextDecoder().decode(bytes.subarray(4, at)));
  for (const [key, size, asSteps] of arrays) {
    const values = (facts[key] = asSteps ? new Int32Array(size) : bytes.subarray(at, at + size));
    for (let k = 0, sum = 0; asSteps && k < size; k++) {
      let step = 0;
      for (let byte = 0; byte < 4; byte++) step |= bytes[at + byte * size + k] << (8 * byte);
      values[k] = sum += (step >>> 1) ^ -(step & 1);
    }
    at += asSteps ? 4 * size : size;
  }
  return facts;
}

// K3D's bundle is an AMD module. It gives us three.js with orbit controls; its own panels are not used.
async function loadLibrary() {
  const script = document.createElement("script");
  script.textContent = new TextDecoder().decode(await inflate("library"));
  const styles = new Set(document.querySelectorAll("style"));
  let factory;
  window.define = (_name, _needs, made) => (factory = made);
  root.append(script);
  script.remove();
  delete window.define;
  const library = factory();
  for (const style of document.querySelectorAll("style")) if (!styles.has(style)) style.remove();
  return library.ThreeJsProvider.THREE;
}

// One position in metres, from rows of x, y and z in centimetres.
function pointOf(rows, k) {
  const size = rows.length / 3;
  return [rows[k] / 100, rows[size + k] / 100, rows[2 * size + k] / 100];
}

async function loadView(number) {
  const view = await unpack(`view-${number}`);
  let row = 0;
  view.people.forEach((person, k) => {
    Object.assign(person, { index: k, name: `Person ${k + 1}`, first: row, last: (row += view.counts[k]) - 1 });
  });
  return view;
}

// Where a person is and what they do. Between two kept frames they walk straight.
function placeOf(view, person, time) {
  const frame = time / view.frame_s;
  let [row, end] = [person.first, person.last];
  while (row < end) {
    const middle = (row + end + 1) >> 1;
    if (view.frames[middle] <= frame) row = middle;
    else end = middle - 1;
  }
  const next = Math.min(row + 1, person.last);
  const share = next > row ? Math.max(0, frame - view.frames[row]) / (view.frames[next] - view.frames[row]) : 0;
  const [from, to] = [pointOf(view.feet, row), pointOf(view.feet, next)];
  // The log gives the moment of a death more exactly than the frames do.
  const state = time >= (person.death_s ?? Infinity) - 0.06 ? DEAD : view.states[row];
  const aboard = time < (person.left_s ?? Infinity);
  return { row, state, aboard, at: from.map((value, axis) => value + share * (to[axis] - value)) };
}
